/* What a test sees of the board and does to it: the log, and queries on the control socket. */
#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/socket.h>

#include "tests/double/board/board.h"

static json_t *json_channels(const double value[CHANNELS])
{
	return json_pack("{sf sf sf}", channel_name(RED), value[RED], channel_name(GREEN),
			 value[GREEN], channel_name(BLUE), value[BLUE]);
}

void log_event(struct board *board, const struct client *client, const char *event, json_t *fields)
{
	json_auto_t *entry = json_pack("{sI si ss}", "time_ns", (json_int_t)hal_now_ns(board->hal),
				       "pid", client->pid, "event", event);
	struct sim_light_state light;

	json_object_update_new(entry, fields);
	if (sim_get_light(board->sim, &light))
		json_object_update_new(entry,
				       json_pack("{sb so}", "emitting", light.emitting,
						 "current_ma", json_channels(light.current_ma)));
	json_dumpf(entry, board->log, JSON_COMPACT | JSON_REAL_PRECISION(6));
	fputc('\n', board->log);
	fflush(board->log);
}

static json_t *light_json(struct board *board)
{
	struct sim_light_state light;

	if (!sim_get_light(board->sim, &light))
		return json_null();
	return json_pack("{sb so so sf}", "emitting", light.emitting, "current_ma",
			 json_channels(light.current_ma), "peak_current_ma",
			 json_channels(light.peak_current_ma), "lumens", light.lumens);
}

static json_t *glv_json(struct board *board)
{
	struct sim_glv_state glv;

	if (!sim_get_glv(board->sim, &glv))
		return json_null();
	return json_pack("{sb sb sf sI sI si}", "low_voltage", glv.low_voltage, "high_voltage",
			 glv.high_voltage, "vddah_v", glv.vddah_v, "columns",
			 (json_int_t)glv.columns, "records", (json_int_t)board->downlink.records,
			 "snapped_pixels", glv.snapped_pixels);
}

static json_t *state_json(struct board *board)
{
	json_t *lines = json_object(), *texts = json_array();
	struct sim_violations violations;

	for (const struct line *line = board->line; line < board->line + BOARD_LINES; line++)
		if (line->role >= 0)
			json_object_set_new(lines, hal_role_name(line->role),
					    json_pack("{so sb}", "level", line_level(board, line),
						      "held", line->holder != NULL));
	sim_get_violations(board->sim, &violations);
	for (size_t i = 0; i < MIN(violations.count, SIM_MAX_VIOLATIONS); i++)
		json_array_append_new(texts, json_string(violations.text[i]));
	return json_pack("{so so so so}", "light", light_json(board), "glv", glv_json(board),
			 "lines", lines, "violations", texts);
}

static int save_screen(struct board *board, const char *path, int view, struct error *err)
{
	AUTO_FREE void *png = NULL;
	size_t size;
	int rc = sim_draw_screen(board->sim, view, true, &png, &size, err);

	if (rc < 0)
		return rc;

	AUTO_FCLOSE FILE *file = fopen(path, "we");

	return file && fwrite(png, size, 1, file) == 1 ? 0 : error_errno(err, "%s", path);
}

static int act(struct board *board, const char *query, const char *name, double value,
	       struct error *err)
{
	struct hal_stream *stream = board->downlink.stream;

	if (strcmp(query, "inject") == 0 && name)
		return sim_inject(board->sim, name, value, err);
	if (strcmp(query, "heal") == 0)
		return sim_heal(board->sim, name, err);
	if (strcmp(query, "screen") == 0 && name && !isnan(value))
		return save_screen(board, name, (int)value, err);
	if (strcmp(query, "begin_scan") == 0 && stream && value >= 0)
		stream->begin_scan(stream, (size_t)value);
	else if (strcmp(query, "reset_peaks") == 0)
		sim_reset_peaks(board->sim);
	else if (strcmp(query, "state") != 0)
		return error_set(err, -EINVAL, "this board cannot answer \"%s\"", query);
	return 0;
}

void control_answer(struct board *board, int fd)
{
	char text[1024];
	ssize_t size = recv(fd, text, sizeof(text), 0);
	json_auto_t *request = json_loadb(text, MAX(size, 0), 0, NULL);
	const char *query = "", *name = NULL;
	double value = NAN;
	struct error err;

	json_unpack(request, "{ss s?s s?F}", "query", &query, "name", &name, "value", &value);

	/* Drawing takes long enough to look like a hung bus, so a copy of the board does it. */
	pid_t child = strcmp(query, "screen") == 0 ? fork() : -1;

	if (child > 0)
		return;

	int rc = act(board, query, name, value, &err);

	/* A closed downlink opens again before the test hears that it is healed. */
	if (child != 0)
		downlink_poll(board);

	json_auto_t *reply = rc < 0 ? json_pack("{ss}", "error", err.text) : state_json(board);
	AUTO_FREE char *line = json_dumps(reply, JSON_COMPACT);

	dprintf(fd, "%s\n", line);
	if (child == 0)
		_exit(EXIT_SUCCESS);
}
