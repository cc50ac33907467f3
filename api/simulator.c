/* /sim: what the models hold, their screen, and injected faults. */
#include "api/handlers.h"

#include <errno.h>
#include <math.h>

static json_t *light_model(struct sim *sim)
{
	struct sim_light_state light = { .die_c = NAN, .source_c = NAN };

	sim_get_light(sim, &light);
	return json_pack("{sb so so so so so so}", "emitting", light.emitting, "current_ma",
			 json_of_channels(light.current_ma, 3), "peak_current_ma",
			 json_of_channels(light.peak_current_ma, 3), "xy",
			 light.lumens > 0 ? json_pack("[oo]", json_of_rounded(light.x, 6),
						      json_of_rounded(light.y, 6))
					  : json_null(),
			 "lumens", json_of_rounded(light.lumens, 4), "die_c",
			 json_of_rounded(light.die_c, 2), "source_c",
			 json_of_rounded(light.source_c, 2));
}

static json_t *glv_model(struct sim *sim, bool pixels)
{
	struct sim_glv_state glv;

	if (!sim_get_glv(sim, &glv))
		return json_null();

	json_t *object = json_pack(
		"{sb sb so so so sI si}", "low_voltage", glv.low_voltage, "high_voltage",
		glv.high_voltage, "vddah_v", json_of_rounded(glv.vddah_v, 3), "common_v",
		json_of_rounded(glv.common_v, 3), "bias_v", json_of_rounded(glv.bias_v, 3),
		"columns", (json_int_t)glv.columns, "snapped_pixels", glv.snapped_pixels);

	if (!pixels)
		return object;

	json_t *codes = json_array(), *light = json_array();

	for (size_t i = 0; i < SIM_PIXELS; i++) {
		json_array_append_new(codes, json_integer(glv.code[i]));
		json_array_append_new(light, json_of_rounded(glv.light[i], 6));
	}
	json_object_set_new(object, "codes", codes);
	json_object_set_new(object, "light", light);
	return object;
}

int simulator_get(struct request *request, struct reply *reply)
{
	struct sim *sim = request->api->context.sim;
	struct sim_violations violations;
	bool pixels = false;

	if (query_flag(request, "pixels", &pixels, &reply->err) < 0)
		return -EINVAL;

	json_t *object = light_model(sim), *list = json_array();

	sim_get_violations(sim, &violations);
	for (size_t i = 0; i < MIN(violations.count, SIM_MAX_VIOLATIONS); i++)
		json_array_append_new(list, json_of_text(violations.text[i]));
	json_object_set_new(object, "glv", glv_model(sim, pixels));
	json_object_set_new(object, "violations", list);
	json_object_set_new(object, "violation_count", json_integer((json_int_t)violations.count));
	return reply_json(reply, object);
}

int simulator_screen(struct request *request, struct reply *reply)
{
	static const char *const views[] = { "screen", "light", "codes", NULL };
	const char *name = query_text(request, "view");
	int view = SIM_VIEW_SCREEN;
	bool hold = false;

	if (name && param_parse(&(struct param){ .type = PARAM_CHOICE, .choices = views }, &view,
				name, &reply->err) < 0)
		return error_wrap(&reply->err, -EINVAL, "view");
	if (query_flag(request, "hold", &hold, &reply->err) < 0)
		return -EINVAL;
	reply->type = "image/png";
	return sim_draw_screen(request->api->context.sim, view, hold, &reply->data, &reply->size,
			       &reply->err);
}

int simulator_faults_get(struct request *request, struct reply *reply)
{
	struct sim *sim = request->api->context.sim;
	const struct sim_fault *fault;
	json_t *array = json_array();

	for (size_t i = 0; (fault = sim_fault_at(sim, i)); i++)
		json_array_append_new(
			array, json_pack("{ss ss sb so}", "fault", fault->name, "help", fault->help,
					 "active", sim_fault_is_active(sim, fault->name), "value",
					 fault->min == fault->max
						 ? json_null()
						 : json_pack("{so so so}", "default",
							     json_of_number(fault->fallback), "min",
							     json_of_number(fault->min), "max",
							     json_of_number(fault->max))));
	return reply_json(reply, json_pack("{so}", "faults", array));
}

int simulator_inject(struct request *request, struct reply *reply)
{
	struct error *err = &reply->err;
	const char *name = "";
	double value = NAN;

	if (json_expect(request->body, "fault value", err) < 0 ||
	    json_require(request->body, "fault", err) < 0 ||
	    json_get_text(request->body, "fault", &name, err) < 0 ||
	    json_get_number(request->body, "value", -1e9, 1e9, &value, err) < 0 ||
	    sim_inject(request->api->context.sim, name, value, err) < 0)
		return -EINVAL;
	return simulator_faults_get(request, reply);
}

int simulator_heal(struct request *request, struct reply *reply)
{
	int rc = sim_heal(request->api->context.sim, query_text(request, "fault"), &reply->err);

	return rc < 0 ? rc : simulator_faults_get(request, reply);
}
