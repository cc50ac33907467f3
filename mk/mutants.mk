# make test-mutants               shows that the campaign fails without any one watchdog
# make test-mutants ONLY=vsync    the mutants whose names hold "vsync"

.PHONY: test-mutants

test-mutants:
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(SANITIZED) ONLY= $(addprefix $(BUILD)/asan/tests/unit/,campaign_random engine_power)
	@$(PYTHON) tests/mutants/run.py '$(BUILD)/asan' '$(SANITIZE)' '$(ONLY)'
