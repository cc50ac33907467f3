/* The simulated board: its parts, and what they hold. */
#include "sim/board.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

int sim_new(const struct sim_config *config, struct hal_clock *clock, struct sim **out,
	    struct error *err)
{
	struct sim *sim = calloc(1, sizeof(*sim));
	int rc = 0;

	if (!sim)
		return error_set(err, -ENOMEM, "out of memory");
	sim->hal = (struct hal){ .open_i2c = sim_open_i2c,
				 .open_spi = sim_open_spi,
				 .open_line = sim_open_line,
				 .open_stream = sim_open_stream,
				 .clock = clock };
	sim->config = *config;
	mutex_init(&sim->wiring);
	mutex_init(&sim->log);

	uint64_t now_ns = clock->now_ns(clock);

	if (config->light.chip)
		rc = sim_light_new(&config->light, now_ns, &sim->socket[SIM_LIGHT].part, err);
	if (rc == 0 && config->glv.present)
		rc = sim_glv_new(&config->glv, now_ns, &sim->socket[SIM_GLV].part, err);
	for (int id = 0; id < SIM_PARTS; id++) {
		mutex_init(&sim->socket[id].lock);
		if (sim->socket[id].part)
			sim->socket[id].part->sim = sim;
	}
	if (rc < 0) {
		sim_free(sim);
		return error_wrap(err, rc, "simulator");
	}
	sim_lines_init(sim);
	*out = sim;
	return 0;
}

void sim_free(struct sim *sim)
{
	if (!sim)
		return;
	for (int id = 0; id < SIM_PARTS; id++)
		if (sim->socket[id].part)
			sim->socket[id].part->ops->free(sim->socket[id].part);
	free(sim);
}

struct hal *sim_hal(struct sim *sim)
{
	return &sim->hal;
}

struct sim_part *sim_enter(struct sim *sim, enum sim_part_id id)
{
	struct sim_part *part = sim->socket[id].part;

	if (!part)
		return NULL;
	pthread_mutex_lock(&sim->socket[id].lock);
	if (part->ops->advance)
		part->ops->advance(part, hal_now_ns(&sim->hal));
	return part;
}

void sim_leave(struct sim *sim, enum sim_part_id id)
{
	pthread_mutex_unlock(&sim->socket[id].lock);
}

bool sim_get_light(struct sim *sim, struct sim_light_state *state)
{
	struct sim_part *part = sim_enter(sim, SIM_LIGHT);

	if (!part)
		return false;
	sim_light_get(part, state);
	sim_leave(sim, SIM_LIGHT);
	return true;
}

bool sim_get_glv(struct sim *sim, struct sim_glv_state *state)
{
	struct sim_part *part = sim_enter(sim, SIM_GLV);

	if (!part)
		return false;
	sim_glv_get(part, state);
	sim_leave(sim, SIM_GLV);
	return true;
}

void sim_reset_peaks(struct sim *sim)
{
	struct sim_part *part = sim_enter(sim, SIM_LIGHT);

	if (!part)
		return;
	sim_light_reset_peaks(part);
	sim_leave(sim, SIM_LIGHT);
}

int sim_draw_screen(struct sim *sim, enum sim_view view, bool hold, void **png, size_t *size,
		    struct error *err)
{
	struct sim_light_state light;
	bool has_light = sim_get_light(sim, &light);
	struct sim_part *part = sim_enter(sim, SIM_GLV);
	struct sim_scan scan = { 0 };
	double full_lumens = 0;

	if (!part)
		return error_set(err, -ENOENT, "there is no screen without a simulated GLV");

	int rc = sim_glv_copy_scan(part, hold, &scan);

	sim_leave(sim, SIM_GLV);
	if (rc < 0)
		return error_set(err, rc, "out of memory");
	for (int channel = 0; channel < CHANNELS; channel++)
		full_lumens += sim->config.light.source[channel].lumens;
	rc = sim_screen_encode(&scan, has_light ? &light : NULL, full_lumens, view, png, size, err);
	free(scan.code);
	free(scan.light);
	return rc;
}

void sim_violation(struct sim_part *part, const char *format, ...)
{
	struct sim_violations *list = &part->sim->violations;
	va_list args;

	LOCKED(&part->sim->log);
	if (list->count < SIM_MAX_VIOLATIONS) {
		va_start(args, format);
		vsnprintf(list->text[list->count], sizeof(list->text[0]), format, args);
		va_end(args);
	}
	list->count++;
}

void sim_get_violations(struct sim *sim, struct sim_violations *violations)
{
	LOCKED(&sim->log);
	violations->count = sim->violations.count;
	memcpy(violations->text, sim->violations.text,
	       MIN(violations->count, SIM_MAX_VIOLATIONS) * sizeof(violations->text[0]));
}
