# The test double for the system calls: a library to preload, and the board process behind it.

PRELOAD_SOURCES := $(wildcard tests/double/preload/*.c)
BOARD_SOURCES := $(wildcard tests/double/board/*.c)

api-programs: $(BUILD)/double/preload.so $(BUILD)/double/board

# Without sanitizers, so that it loads into any build of the daemon, and into other programs.
$(BUILD)/double/preload.so: $(PRELOAD_SOURCES) $(wildcard tests/double/*.h tests/double/preload/*.h \
		lib/hal/*.h)
	@mkdir -p $(@D)
	$(CC) $(filter-out -fsanitize=%,$(ALL_CFLAGS)) -shared -fPIC -fvisibility=hidden -o $@ \
		$(PRELOAD_SOURCES)

$(BUILD)/double/board: $(BOARD_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/liblumen.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARY_LIBS)

# This test links the library in, and stands in for the board itself.
$(BUILD)/tests/unit/hal_gpio: $(patsubst %.c,$(BUILD)/%.o,$(filter-out %/link.c,$(PRELOAD_SOURCES)))
