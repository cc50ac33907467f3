# make test-tsan                the tests that have threads, under ThreadSanitizer, in build/tsan
# make test-tsan ONLY=power     of the API tests, those that pytest's -k picks

TSAN := -O1 -g -fsanitize=thread
TSAN_UNIT_TESTS := $(patsubst %.c,$(BUILD)/%.run,$(shell grep -l pthread_create tests/unit/*.c))
# The others read files or configurations, watch the process from outside, or kill it.
TSAN_API_TESTS := $(patsubst %,tests/api/test_%.py,access calibration frames glv_device http light \
	patterns pjlink playback power presets watchdogs websocket websocket_fragments)

.PHONY: test-tsan threaded-unit-tests

# A daemon that halts fails its test, which shows the report.
test-tsan: export TSAN_OPTIONS += halt_on_error=1 second_deadlock_stack=1
test-tsan:
	@scripts/install-packages $(BUILD_PACKAGES) $(TEST_PACKAGES)
	@$(MAKE) -s $(NODE_MODULES)
	@$(MAKE) -s -j$(JOBS) --output-sync=target BUILD=$(BUILD)/tsan CFLAGS='$(TSAN)' ONLY= \
		threaded-unit-tests $(BUILD)/tsan/lumend
	LUMEND_BUILD=$(BUILD)/tsan $(PYTHON) -m pytest -q -n 4 $(if $(ONLY),-k '$(ONLY)') $(TSAN_API_TESTS)

threaded-unit-tests: $(TSAN_UNIT_TESTS)
