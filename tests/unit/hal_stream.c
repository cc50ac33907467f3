/* The stream back end and the clocks, on real files and FIFOs. */
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <sys/stat.h>
#include <time.h>

#include "hal/linux.h"
#include "tests/unit/support/test.h"

struct scratch {
	char path[32];
};

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
	(void)status, (void)type, (void)walk;
	return remove(path);
}

static void scratch_leave(struct scratch *scratch)
{
	nftw(scratch->path, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

/* Makes an empty directory the current one. */
static struct scratch scratch_enter(void)
{
	struct scratch scratch = { "/tmp/lumend-stream-XXXXXX" };

	ck_assert(mkdtemp(scratch.path) && chdir(scratch.path) == 0);
	return scratch;
}

#define IN_SCRATCH                                                                                 \
	CLEANUP(scratch_leave) __attribute__((unused)) struct scratch scratch = scratch_enter()

static int try_open(const char *name, struct hal_stream **stream, struct error *err)
{
	struct hal hal;

	hal_linux_init(&hal, NULL);
	return hal.open_stream(&hal, name, stream, err);
}

static struct hal_stream *open_stream(const char *name)
{
	struct hal_stream *stream;
	struct error err;

	ASSERT_OK(try_open(name, &stream, &err), &err);
	return stream;
}

static void assert_refused(const char *name, int rc, const char *text)
{
	struct hal_stream *stream;
	struct error err;

	ck_assert_int_eq(try_open(name, &stream, &err), rc);
	ASSERT_HAS(err.text, name);
	ASSERT_HAS(err.text, text);
}

START_TEST(a_regular_file_is_created_or_truncated)
{
	static const char *const contents[] = { "the first, longer", "second" };

	IN_SCRATCH;
	for (size_t i = 0; i < ARRAY_SIZE(contents); i++) {
		struct hal_stream *stream = open_stream("capture");
		char text[32] = "";

		ck_assert(!stream->paces_writer && stream->fd == -1);
		ck_assert_int_eq(stream->write(stream, contents[i], strlen(contents[i])),
				 strlen(contents[i]));
		ck_assert_int_eq(stream->check(stream), 0);
		stream->close(stream);

		AUTO_CLOSE int fd = open("capture", O_RDONLY);

		ck_assert_int_gt(read(fd, text, sizeof(text) - 1), 0);
		ck_assert_str_eq(text, contents[i]);
	}
}
END_TEST

START_TEST(a_fifo_takes_short_writes_and_tells_of_its_reader)
{
	static uint8_t bytes[4 << 20];

	IN_SCRATCH;
	signal(SIGPIPE, SIG_IGN);
	ck_assert_int_eq(mkfifo("fifo", 0600), 0);
	assert_refused("fifo", -EPIPE, "start its reader first");

	int reader = open("fifo", O_RDONLY | O_NONBLOCK);
	struct hal_stream *stream = open_stream("fifo");
	struct pollfd room = { stream->fd, POLLOUT };
	ssize_t taken = stream->write(stream, bytes, sizeof(bytes));

	ck_assert(stream->paces_writer);
	ck_assert_int_eq(taken, fcntl(reader, F_GETPIPE_SZ));
	ck_assert_int_eq(stream->write(stream, bytes, 8), -EAGAIN);
	ck_assert_int_eq(poll(&room, 1, 0), 0);
	ck_assert_int_eq(stream->check(stream), 0);
	ck_assert_int_eq(read(reader, bytes, sizeof(bytes)), taken);
	ck_assert_int_eq(poll(&room, 1, 0), 1);
	close(reader);
	ck_assert_int_eq(stream->check(stream), -EPIPE);
	ck_assert_int_eq(stream->write(stream, bytes, 8), -EPIPE);
	stream->close(stream);
}
END_TEST

/* /dev/full fails every write that reaches it, even one of no bytes. */
START_TEST(a_device_gets_no_empty_write)
{
	struct hal_stream *stream = open_stream("/dev/full");

	ck_assert_int_eq(stream->write(stream, "", 0), 0);
	ck_assert_int_eq(stream->write(stream, "12345678", 8), -ENOSPC);
	stream->close(stream);
}
END_TEST

START_TEST(any_device_paces_the_writer)
{
	struct hal_stream *terminal = open_stream("/dev/ptmx"), *null = open_stream("/dev/null");

	ck_assert(terminal->paces_writer && (fcntl(terminal->fd, F_GETFL) & O_NONBLOCK));
	ck_assert(null->paces_writer);
	terminal->close(terminal);
	null->close(null);
}
END_TEST

START_TEST(nothing_is_created_under_dev_by_any_route)
{
	static const char *const names[] = { "/dev/lumend-test-none", "//dev/./lumend-test-none",
					     "devices/lumend-test-none", "dangling" };

	IN_SCRATCH;
	ck_assert(symlink("/dev", "devices") == 0 && symlink(names[0], "dangling") == 0);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		assert_refused(names[i], -ENODEV, "no such device");
		ck_assert_int_lt(access(names[0], F_OK), 0);
	}
}
END_TEST

START_TEST(other_kinds_of_path_are_refused)
{
	IN_SCRATCH;
	assert_refused("/tmp", -ENOTTY, "name a character device, a FIFO or a regular file");
	assert_refused("missing/capture", -ENOENT, "cannot create");
}
END_TEST

static uint64_t system_ns(clockid_t id)
{
	struct timespec now;

	clock_gettime(id, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

START_TEST(the_clocks_are_the_systems)
{
	uint64_t monotonic_before = system_ns(CLOCK_MONOTONIC), before = system_ns(CLOCK_REALTIME);
	struct hal_clock clock;

	hal_linux_clock_init(&clock);

	uint64_t now_ns = clock.now_ns(&clock), unix_ns = clock.unix_ns(&clock);

	ck_assert(monotonic_before <= now_ns && now_ns <= system_ns(CLOCK_MONOTONIC));
	ck_assert(before <= unix_ns && unix_ns <= system_ns(CLOCK_REALTIME));
}
END_TEST

TESTS("hal_stream", a_regular_file_is_created_or_truncated,
      a_fifo_takes_short_writes_and_tells_of_its_reader, a_device_gets_no_empty_write,
      any_device_paces_the_writer, nothing_is_created_under_dev_by_any_route,
      other_kinds_of_path_are_refused, the_clocks_are_the_systems)
