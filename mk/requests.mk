# make test-requests    all the seeded requests that are derived from the schema; CI runs a share

REQUESTS ?= 100000

.PHONY: test-requests

test-requests:
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(SANITIZED) api-programs
	LUMEND_BUILD=$(BUILD)/asan LUMEND_REQUESTS=$(REQUESTS) $(PYTHON) -m pytest -q -n 6 -rP \
		tests/api/test_schema_fuzz.py
