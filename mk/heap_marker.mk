# The library that shows strace each allocation, for tests/api/test_realtime.py.

TEST_PACKAGES += strace

api-programs: $(BUILD)/double/heap_marker.so

$(BUILD)/double/heap_marker.so: tests/double/heap_marker.c
	@mkdir -p $(@D)
	$(CC) $(filter-out -fsanitize=%,$(ALL_CFLAGS)) -shared -fPIC -o $@ $<
