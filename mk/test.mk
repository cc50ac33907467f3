# The tests run against a second build, under ASan and UBSan, in build/asan.
#   make test-unit ONLY=psoc     the unit tests whose file names hold "psoc"
#   make test-api ONLY=power     the API tests that pytest's -k picks

TEST_PACKAGES += check curl python3-pytest python3-pytest-xdist python3-websockets \
	python3-numpy python3-pil python3-jsonschema openssl
# Debian's modules are not always seen by the python3 on PATH.
PYTHON ?= /usr/bin/python3
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
SANITIZED = $(MAKE) -s -j$(JOBS) BUILD=$(BUILD)/asan CFLAGS='$(SANITIZE)'

UNIT_SOURCES := $(wildcard tests/unit/*$(ONLY)*.c)
UNIT_TESTS := $(UNIT_SOURCES:%.c=$(BUILD)/%)
SUPPORT_SOURCES := $(wildcard tests/unit/support/*.c) $(filter-out daemon/main.c,$(APP_SOURCES))

.PHONY: test test-unit test-api unit-tests api-programs

test:
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(MAKE) -s test-unit
	@$(MAKE) -s test-api
	@$(MAKE) -s test-browser

test-unit:
	@$(SANITIZED) --output-sync=target unit-tests

# The daemons under test mostly wait for the GLV, so there are more of them than cores.
test-api:
	@$(SANITIZED) api-programs
	LUMEND_BUILD=$(BUILD)/asan $(PYTHON) -m pytest -q -n 8 $(if $(ONLY),-k '$(ONLY)') tests/api tests/bridge

unit-tests: $(UNIT_TESTS:%=%.run)
api-programs: $(BUILD)/lumend

$(BUILD)/tests/unit/%.run: $(BUILD)/tests/unit/%
	@CK_DEFAULT_TIMEOUT=300 $<

$(UNIT_TESTS): %: %.o $(BUILD)/libsupport.a $(BUILD)/liblumen.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(shell $(PKG_CONFIG) --libs check) $(LIBRARY_LIBS)

$(BUILD)/libsupport.a: $(SUPPORT_SOURCES:%.c=$(BUILD)/%.o)
	@rm -f $@
	$(AR) rcs $@ $^

-include $(wildcard $(BUILD)/tests/*/*.d $(BUILD)/tests/*/*/*.d)
