/* What each command does, and in which states it may. */
#include "engine/internal.h"

#include <errno.h>

static int power_on(struct engine *engine, struct error *err)
{
	struct engine_status status;
	struct fault first;

	engine_get_status(engine, &status);
	if (status.active_faults &&
	    engine_get_fault(engine, status.last_fault_id - status.active_faults + 1, &first))
		return error_set(err, -EBUSY, "clear the fault %s first: %s", first.code,
				 first.detail);
	if (engine->shutting_down)
		return error_set(err, -EBUSY, "the daemon is shutting down");
	if (engine->state == ENGINE_STARTING || engine->state == ENGINE_ON)
		return 0;
	if (engine->sequence)
		return error_set(err, -EBUSY, "still %s; try again when that is done",
				 sequence_step_name(engine));
	engine_handle(engine, EVENT_POWER_ON);
	sequence_begin(engine, &sequence_start);
	return 0;
}

static void power_off(struct engine *engine)
{
	enum engine_state before = engine->state;

	engine_handle(engine, EVENT_POWER_OFF);
	if (engine->state != before)
		engine_go_dark(engine);
}

static int clear(struct engine *engine, struct error *err)
{
	if (engine->shutting_down)
		return error_set(err, -EBUSY, "the daemon is shutting down");
	if (engine->state != ENGINE_FAULT || engine->sequence == &sequence_clear)
		return 0;
	if (engine->sequence == &sequence_stop)
		engine->clear_wanted = true;
	else if (engine->sequence)
		return error_set(err, -EBUSY, "still %s", sequence_step_name(engine));
	else
		sequence_begin(engine, &sequence_clear);
	return 0;
}

static int reconfigure(struct engine *engine, const struct light_config *config, struct error *err)
{
	int rc = engine_config_check_bus(&engine->config, config, err);

	if (rc == 0)
		rc = light_reconfigure(engine->light, config, err);
	if (rc == 0)
		rc = output_solve_again(engine, err);
	return rc < 0 ? rc : output_apply(engine, err);
}

static int command_light(struct engine *engine, const struct engine_command *command,
			 struct error *err)
{
	int rc;

	if (!engine->light)
		return error_set(err, -ENOENT, "this board has no light driver");

	switch (command->type) {
	case ENGINE_SET_LIGHT:
		rc = output_set(engine, command->settings, err);
		return rc < 0 ? rc : output_apply(engine, err);
	case ENGINE_GET_CONFIG:
		*command->config = *light_get_config(engine->light);
		return 0;
	case ENGINE_RECONFIGURE:
		return reconfigure(engine, command->config, err);
	case ENGINE_DESCRIBE:
		return light_describe(engine->light, command->report, err);
	default:
		if (!engine->light_running)
			return error_set(err, -EBUSY,
					 "the registers can be read only with the power on: until "
					 "then the chip is held disabled");
		return light_read_register(engine->light, command->register_index, command->reg,
					   err);
	}
}

static int dispatch(struct engine *engine, const struct engine_command *command, struct error *err)
{
	switch (command->type) {
	case ENGINE_PROBE:
		if (engine->sequence || engine->state == ENGINE_ON)
			return error_set(err, -EBUSY, "the engine is not idle");
		sequence_begin(engine, &sequence_probe);
		return 0;
	case ENGINE_POWER_ON:
		return power_on(engine, err);
	case ENGINE_POWER_OFF:
		power_off(engine);
		return 0;
	case ENGINE_CLEAR:
		return clear(engine, err);
	case ENGINE_SHUT_DOWN:
		engine->shutting_down = true;
		engine_handle(engine, EVENT_POWER_OFF);
		engine_go_dark(engine);
		return 0;
	case ENGINE_REFRESH:
		return output_apply(engine, err);
	default:
		return command_light(engine, command, err);
	}
}

int engine_execute(struct engine *engine, const struct engine_command *command, struct error *err)
{
	engine->now_ns = hal_now_ns(engine->hal);
	err->fault = NULL;
	engine_heed_trip(engine);

	int rc = dispatch(engine, command, err);

	if (rc < 0 && err->fault) {
		engine_fail(engine, err);
		rc = -EIO;
	}
	/* The commands that only read are no news. */
	shared_publish(engine, command->type != ENGINE_GET_CONFIG &&
				       command->type != ENGINE_DESCRIBE &&
				       command->type != ENGINE_READ_REGISTER);
	return rc;
}
