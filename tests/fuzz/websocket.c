/*
 * /ws, from the frame to the handler, on a simulated light. Each line of the input is one frame:
 * text, unless it begins with one of the marks below.
 */
#include <ftw.h>

#include "api/route.h"
#include "daemon/machine.h"
#include "tests/fuzz/support/fuzz.h"

#define TOKENS "read R\ncontrol C\nservice S\n"
#define HANDSHAKE                                                                                  \
	"GET /api/v1/ws HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\n"                    \
	"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"                                      \
	"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
#define LAST_ID "nothing follows"
#define LAST_MESSAGE "{\"id\": \"" LAST_ID "\"}"
#define MAX_INPUT_BYTES 4096
#define TEXT_FRAME 0x81

/* Binary; a first, a middle and a last fragment; a ping. RFC 6455, section 5.2. */
static const char marks[] = "#(-)?";
static const uint8_t marked_frames[] = { 0x82, 0x01, 0x00, 0x80, 0x89 };

/* libFuzzer gives a target nowhere else to keep them. */
static struct {
	char folder[32];
	struct config config;
	struct machine machine;
	struct state state;
	struct worker saver;
	struct log log;
	struct address address[MAX_ADDRESSES];
	struct api *api;
} rig = { "/tmp/lumend-fuzz-XXXXXX" };

static void check_log(struct log *log, const struct log_entry *entry)
{
	const char *role = strrchr(entry->message, ' ');

	(void)log;
	if (entry->field && strcmp(entry->field, "LUMEND_PEER") == 0 &&
	    !strstr(entry->message, "POST " API_PREFIX "/estop by "))
		FUZZ_REQUIRE(strcmp(role, " control") == 0 || strcmp(role, " service") == 0);
}

static struct worker_wait save(void *state)
{
	return (struct worker_wait){ state_poll(state, monotonic_ns(), false) };
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
	(void)info, (void)type, (void)walk;
	return remove(path);
}

static void tidy_up(void)
{
	api_free(rig.api);
	FUZZ_REQUIRE(worker_stop(&rig.saver, 10 * NS_PER_S));
	nftw(rig.folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void configure(struct error *err)
{
	char *overrides[] = { "safety.hang_ms=5000" };
	struct api_config *api = &rig.config.api;

	FUZZ_REQUIRE(mkdtemp(rig.folder));
	FUZZ_REQUIRE(config_load(&rig.config, "config/sim.conf", overrides, 1, false, err) == 0);
	/* It takes seconds to power up. */
	rig.config.engine.has_glv = false;
	snprintf(api->listen, sizeof(api->listen), "unix:%s/socket", rig.folder);
	snprintf(api->token_file, sizeof(api->token_file), "/proc/self/fd/%d",
		 fuzz_file((const uint8_t *)TOKENS, strlen(TOKENS)));
}

/* The API is not shown the simulator, so no input can hang a bus. */
static void set_up(struct error *err)
{
	signal(SIGPIPE, SIG_IGN);
	configure(err);
	rig.log.write = check_log;
	FUZZ_REQUIRE(worker_init(&rig.saver, err) == 0 &&
		     state_dir_open(&rig.state.dir, rig.folder, &rig.log, err) == 0 &&
		     machine_open(&rig.machine, &rig.config, worker_waker(&rig.saver), NULL, err) ==
			     0);
	state_load(&rig.state, rig.machine.engine, 0, worker_waker(&rig.saver));

	struct api_context context = { &rig.config.api, rig.machine.engine, &rig.state, NULL,
				       &rig.log };

	FUZZ_REQUIRE(worker_start(&rig.saver, "saver", save, &rig.state, err) == 0 &&
		     machine_start(&rig.machine, NULL, err) == 0 &&
		     api_new(&context, &rig.api, err) == 0 &&
		     address_parse_list(rig.config.api.listen, rig.address, err) == 1 &&
		     api_serve(rig.api, address_listen(rig.address, err), err) == 0);
	atexit(tidy_up);
}

/* With a mask of zeros. */
static void put_frame(FILE *to, uint8_t kind, const void *payload, size_t size)
{
	const uint8_t head[] = { kind, 0x80 | MIN(size, 126), size >> 8, size & 0xff };

	fwrite(head, 1, size < 126 ? 2 : 4, to);
	fwrite("\0\0\0", 1, 4, to);
	fwrite(payload, 1, size, to);
}

static void send_input(int fd, const uint8_t *data, size_t size)
{
	AUTO_FREE char *bytes = NULL;
	size_t length;
	FILE *to = open_memstream(&bytes, &length);

	fputs(HANDSHAKE, to);
	for (const uint8_t *end = data + size; data < end;) {
		const uint8_t *newline = memchr(data, '\n', end - data);
		size_t line = (newline ? newline : end) - data;
		const char *mark = memchr(marks, *data, sizeof(marked_frames));

		if (mark)
			put_frame(to, marked_frames[mark - marks], data + 1, line - 1);
		else
			put_frame(to, TEXT_FRAME, data, line);
		data += line + (newline != NULL);
	}
	put_frame(to, TEXT_FRAME, LAST_MESSAGE, strlen(LAST_MESSAGE));
	fclose(to);
	FUZZ_REQUIRE(write_all(fd, bytes, length) == 0);
}

/* Returns the number in so many bytes, or -1 at the end of the stream. */
static int64_t get_number(FILE *from, int bytes)
{
	int64_t number = 0;

	for (int c; bytes--; number = number << 8 | c)
		if ((c = getc(from)) == EOF)
			return -1;
	return number;
}

/* Returns false once nothing more will come. */
static bool check_frame(FILE *from)
{
	int64_t kind = get_number(from, 1), size = get_number(from, 1);

	if (size >= 126)
		size = get_number(from, size == 126 ? 2 : 8);
	if (size < 0)
		return false;

	AUTO_FREE char *text = malloc(size + 1);

	if (fread(text, 1, size, from) != (size_t)size)
		return false;
	if (kind != TEXT_FRAME)
		return true;

	AUTO_JSON *message = json_loadb(text, size, JSON_REJECT_DUPLICATES, NULL);
	json_int_t status = json_integer_value(json_object_get(message, "status"));
	const char *id = json_string_value(json_object_get(message, "id"));

	FUZZ_REQUIRE(json_object_get(message, "body"));
	FUZZ_REQUIRE(json_object_get(message, "event") || (status >= 200 && status != 500));
	FUZZ_REQUIRE(status < 400 || json_object_get(json_object_get(message, "body"), "detail"));
	return !id || strcmp(id, LAST_ID) != 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct sim_violations violations;
	struct error err;
	char line[256];

	if (size > MAX_INPUT_BYTES)
		return -1;
	if (!rig.api)
		set_up(&err);
	/* Forgets failed log-ins and queued frames, and opens the log of changes again. */
	FUZZ_REQUIRE(api_reload_tokens(rig.api, &err) == 0);
	frames_reset(engine_frames(rig.machine.engine));
	rig.api->audit.window_end_ns = 0;

	int fd = socket(AF_UNIX, SOCK_STREAM, 0);
	AUTO_FCLOSE FILE *from = fdopen(fd, "r");

	FUZZ_REQUIRE(connect(fd, &rig.address->any, rig.address->length) == 0);
	send_input(fd, data, size);
	while (fgets(line, sizeof(line), from) && strcmp(line, "\r\n") != 0)
		continue;
	while (check_frame(from))
		continue;
	sim_get_violations(rig.machine.board.sim, &violations);
	FUZZ_REQUIRE(violations.count == 0);
	return 0;
}
