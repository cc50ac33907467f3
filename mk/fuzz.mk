# Each tests/fuzz/NAME.c is a libFuzzer target, which starts from tests/fuzz/seeds/NAME/.
#   make fuzz                                 every target, for 300 s each
#   make fuzz ONLY=csv FUZZ_SECONDS=60        those whose file names hold "csv"
# The corpus, the log and any input that fails are kept in build/fuzz/runs/NAME/.

FUZZ_SECONDS ?= 300
FUZZ_CC ?= clang
# libclang-rt-dev brings the libFuzzer and sanitizer libraries of the default clang.
FUZZ_PACKAGES := clang libclang-rt-dev
FUZZ_TARGETS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/fuzz/*$(ONLY)*.c))
FUZZ_SUPPORT := $(wildcard tests/fuzz/support/*.c) $(filter-out daemon/main.c,$(APP_SOURCES))

.PHONY: fuzz fuzz-runs

fuzz:
	@scripts/install-packages $(BUILD_PACKAGES) $(FUZZ_PACKAGES)
	@$(MAKE) -s -k -j$(JOBS) --output-sync=target BUILD=$(BUILD)/fuzz CC=$(FUZZ_CC) \
		CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link' fuzz-runs

fuzz-runs: $(FUZZ_TARGETS:%=%.run)
	$(if $^,,$(error No file in tests/fuzz has "$(ONLY)" in its name))

$(BUILD)/tests/fuzz/%.run: RUN = $(BUILD)/runs/$*
$(BUILD)/tests/fuzz/%.run: $(BUILD)/tests/fuzz/%
	@mkdir -p $(RUN)/corpus
	@$< -max_total_time=$(FUZZ_SECONDS) -timeout=25 -malloc_limit_mb=32 -artifact_prefix=$(RUN)/ \
		$(RUN)/corpus $(wildcard tests/fuzz/seeds/$*) >$(RUN)/log 2>&1 || \
		{ tail -n 60 $(RUN)/log; exit 1; }
	@echo "$*: $$(tail -n 1 $(RUN)/log), nothing found"

$(FUZZ_TARGETS): %: %.o $(BUILD)/libfuzzed.a $(BUILD)/liblumen.a
	$(CC) $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ $(LIBRARY_LIBS)

$(BUILD)/libfuzzed.a: $(FUZZ_SUPPORT:%.c=$(BUILD)/%.o)
	@rm -f $@
	$(AR) rcs $@ $^
