/* How the board is built, from the JSON on its command line. board.py writes it. */
#include <errno.h>
#include <string.h>

#include "tests/double/board/board.h"

static int bad(const json_error_t *problem, const char *part, struct error *err)
{
	return error_set(err, -EINVAL, "wiring, %s: %s", part, problem->text);
}

static int read_spi(struct sim_light_config *light, json_t *spi, struct error *err)
{
	struct hal_spi_frame *frame = &light->spi_frame;
	int select_high, three_wire;
	json_error_t problem;

	if (json_unpack_ex(spi, &problem, JSON_STRICT, "{si sb sb si si si si si si}", "mode",
			   &light->spi.mode, "select_high", &select_high, "three_wire", &three_wire,
			   "command_bits", &frame->command_bits, "read_command",
			   &frame->read_command, "write_command", &frame->write_command,
			   "address_bits", &frame->address_bits, "read_trailing_clocks",
			   &frame->read_trailing_clocks, "write_trailing_clocks",
			   &frame->write_trailing_clocks) < 0)
		return bad(&problem, "light.spi", err);
	light->spi.select_high = select_high;
	light->spi.three_wire = three_wire;
	return 0;
}

static int read_light(struct sim_light_config *light, json_t *json, struct error *err)
{
	json_t *sources, *spi = NULL;
	int answers = false;
	json_error_t problem;

	if (json_unpack_ex(json, &problem, JSON_STRICT, "{ss so s?i s?o s?b}", "chip", &light->chip,
			   "sources", &sources, "i2c_address", &light->i2c_address, "spi", &spi,
			   "answers_while_disabled", &answers) < 0)
		return bad(&problem, "light", err);
	light->answers_while_disabled = answers;
	for (int channel = 0; channel < CHANNELS; channel++) {
		struct sim_source *source = &light->source[channel];
		json_t *given = json_object_get(sources, channel_name(channel));

		*source = (struct sim_source){ .output = -1, .photodiode_ua = 500 };
		if (given &&
		    json_unpack_ex(given, &problem, JSON_STRICT, "{si sF sF s[FF] s?F s?F}",
				   "output", &source->output, "max_current_ma",
				   &source->max_current_ma, "lumens", &source->lumens, "xy",
				   &source->x, &source->y, "threshold_ma", &source->threshold_ma,
				   "photodiode_ua", &source->photodiode_ua) < 0)
			return bad(&problem, channel_name(channel), err);
	}
	return spi ? read_spi(light, spi, err) : 0;
}

static int read_glv(struct board *board, json_t *json, struct error *err)
{
	struct sim_glv_config *glv = &board->config.glv;
	json_error_t problem;

	glv->present = true;
	if (json_unpack_ex(json, &problem, JSON_STRICT, "{ss sF si}", "downlink",
			   &board->downlink.path, "serializer_clock_hz", &glv->serializer_clock_hz,
			   "order", &glv->order) < 0)
		return bad(&problem, "glv", err);
	return 0;
}

static int read_bus(struct board *board, json_t *json, struct error *err)
{
	int light, glv, smbus_only, clock_hz;
	json_error_t problem;
	const char *path;

	if (board->node_count == BOARD_MAX_NODES)
		return error_set(err, -EINVAL, "wiring: too many buses");
	if (json_unpack_ex(json, &problem, JSON_STRICT, "{ss sb sb sb si}", "path", &path, "light",
			   &light, "glv", &glv, "smbus_only", &smbus_only, "clock_hz",
			   &clock_hz) < 0)
		return bad(&problem, "buses", err);
	board->node[board->node_count++] = (struct node){
		path, { [SIM_LIGHT] = light, [SIM_GLV] = glv }, smbus_only, clock_hz
	};
	return 0;
}

static int read_line(struct board *board, json_t *json, struct error *err)
{
	const char *role_name, *name;
	int offset, inverted, role = 0;
	json_error_t problem;

	if (json_unpack_ex(json, &problem, JSON_STRICT, "{ss ss si sb}", "role", &role_name, "name",
			   &name, "offset", &offset, "inverted", &inverted) < 0)
		return bad(&problem, "lines", err);
	while (role < HAL_ROLES && strcmp(hal_role_name(role), role_name) != 0)
		role++;
	if (role == HAL_ROLES || offset < 0 || offset >= BOARD_LINES)
		return error_set(err, -EINVAL, "wiring: no role \"%s\" or no offset %d", role_name,
				 offset);
	board->line[offset] = (struct line){ .role = role, .inverted = inverted, .name = name };
	board->config.supply_count += role >= HAL_SUPPLY;
	return 0;
}

int wiring_read(struct board *board, json_t *wiring, struct error *err)
{
	json_t *light = NULL, *glv = NULL, *buses, *lines;
	int keeps_levels, rc = 0;
	json_error_t problem;

	if (json_unpack_ex(wiring, &problem, JSON_STRICT, "{s?o s?o so so sF sb}", "light", &light,
			   "glv", &glv, "buses", &buses, "lines", &lines, "vsync_hz",
			   &board->config.vsync_hz, "keeps_levels", &keeps_levels) < 0)
		return bad(&problem, "top level", err);
	board->keeps_levels = keeps_levels;
	board->node[board->node_count++] = (struct node){ .path = BOARD_CHIP };
	for (int offset = 0; offset < BOARD_LINES; offset++)
		board->line[offset] = (struct line){ .role = -1, .name = "" };

	if (light)
		rc = read_light(&board->config.light, light, err);
	if (rc == 0 && glv)
		rc = read_glv(board, glv, err);
	for (size_t i = 0; rc == 0 && i < json_array_size(buses); i++)
		rc = read_bus(board, json_array_get(buses, i), err);
	for (size_t i = 0; rc == 0 && i < json_array_size(lines); i++)
		rc = read_line(board, json_array_get(lines, i), err);
	return rc;
}
