# make bench                    every figure of docs/performance.md, as a Markdown table
# make bench ONLY='fifo idle'   those alone; tests/bench/run.py has the names

BENCH_PACKAGES := wrk curl python3-numpy python3-pil python3-jsonschema
BENCH := $(BUILD)/tests/bench
# The daemon's own objects, with a few of the calls between them diverted by the linker.
PROBED_DAEMONS := $(BENCH)/frame_probe $(BENCH)/interlock_probe

.PHONY: bench bench-programs

bench:
	@scripts/install-packages $(BUILD_PACKAGES) $(BENCH_PACKAGES)
	@$(MAKE) -s -j$(JOBS) bench-programs
	@LUMEND_BUILD=$(BUILD) $(PYTHON) tests/bench/run.py $(ONLY)

bench-programs: $(BUILD)/lumend $(BENCH)/encoder $(BENCH)/bare_http $(PROBED_DAEMONS)

$(BENCH)/frame_probe: WRAPPED := frames_advance
$(BENCH)/interlock_probe: WRAPPED := sim_open_line sim_inject

$(PROBED_DAEMONS): %: %.o $(BENCH)/probe.o $(APP_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/liblumen.a
	$(CC) $(CFLAGS) $(LDFLAGS) $(WRAPPED:%=-Wl,--wrap=%) -o $@ $^ $(LIBRARY_LIBS)

$(BENCH)/encoder $(BENCH)/bare_http: %: %.o $(BUILD)/liblumen.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARY_LIBS)
