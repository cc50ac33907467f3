/* GET /metrics. Its names and labels are a public contract: see docs/metrics.md. */
#include "api/handlers.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "api/metrics_text.h"
#include "base/text.h"
#include "glv/downlink.h"

#define SECONDS_PER_HOUR 3600
#define MA_PER_A 1000
/* The other A/D channels are test points. */
#define GLV_RAILS "v5 vh vddx vdda vddah common bias"

/* Each status is taken once, so that the samples of a scrape agree with each other. */
struct scrape {
	struct metrics_text text;
	struct api *api;
	const struct engine_config *config;
	bool has[PARTS];
	struct engine_status engine;
	struct glv_status glv;
	struct report glv_report;
};

size_t count_warnings(struct api *api)
{
	AUTO_JSON *calibration = engine_glv(api->engine) ? calibration_warnings(api) : NULL;
	struct warnings notices;

	state_get_notices(&api->state->dir, &notices);
	return notices.count + json_array_size(calibration);
}

static void write_by_part(struct scrape *scrape, const char *name, const char *type,
			  const char *help, double light, double glv)
{
	metrics_family(&scrape->text, name, type, help);
	for (int part = 0; part < PARTS; part++)
		if (scrape->has[part])
			metrics_sample(&scrape->text, LABELS("part", engine_part_name(part)),
				       part == PART_LIGHT ? light : glv);
}

static void write_state(struct scrape *scrape)
{
	struct metrics_text *text = &scrape->text;

	metrics_family(text, "lumend_build_info", "gauge", "The version of lumend.");
	metrics_sample(text, LABELS("version", LUMEND_VERSION), 1);
	metrics_gauge(text, "lumend_simulated", "1 if any part of the board is simulated.",
		      scrape->api->context.sim != NULL);
	metrics_family(text, "lumend_state", "gauge", "1 for the present power state.");
	for (int state = 0; state < ENGINE_STATES; state++)
		metrics_sample(text, LABELS("state", engine_state_name(state)),
			       state == (int)scrape->engine.state);
	metrics_gauge(text, "lumend_warnings",
		      "Standing warnings about the stored state and the calibration.",
		      (double)count_warnings(scrape->api));
}

static void write_faults(struct scrape *scrape)
{
	const struct engine_status *status = &scrape->engine;
	uint64_t first_id = status->last_fault_id - status->active_faults + 1;
	struct metrics_text *text = &scrape->text;
	struct fault fault;

	metrics_counter(text, "lumend_faults_total", "Faults ever latched, across restarts.",
			status->last_fault_id);
	metrics_family(text, "lumend_fault_active", "gauge",
		       "1 for each latched fault. The first is the cause of the shutdown.");
	for (uint64_t id = first_id; id <= status->last_fault_id; id++)
		if (engine_get_fault(scrape->api->engine, id, &fault))
			metrics_sample(text,
				       LABELS("code", fault.code, "first",
					      id == first_id ? "true" : "false"),
				       1);
}

static void write_temperatures(struct scrape *scrape)
{
	const struct engine_status *status = &scrape->engine;
	struct metrics_text *text = &scrape->text;

	write_by_part(scrape, "lumend_temperature_celsius", "gauge", "A part's temperature.",
		      status->temperature_c[PART_LIGHT], status->temperature_c[PART_GLV]);
	write_by_part(scrape, "lumend_temperature_calibrated", "gauge",
		      "1 if the part's sensor is calibrated.", status->light.temperature_calibrated,
		      1);
	write_by_part(scrape, "lumend_temperature_warning", "gauge",
		      "1 while the part is above its warning limit.", status->hot[PART_LIGHT],
		      status->hot[PART_GLV]);
	metrics_family(text, "lumend_temperature_limit_celsius", "gauge",
		       "The temperatures at which lumend warns, derates and trips.");
	for (int part = 0; part < PARTS; part++) {
		const struct thermal_limits *limits = &scrape->config->limits[part];
		const char *name = engine_part_name(part);

		if (!scrape->has[part])
			continue;
		metrics_sample(text, LABELS("limit", "warn", "part", name), limits->warn_c);
		metrics_sample(text, LABELS("limit", "derate", "part", name), limits->derate_c);
		metrics_sample(text, LABELS("limit", "trip", "part", name), limits->trip_c);
	}
}

static void write_buses(struct scrape *scrape)
{
	const struct light_status *light = &scrape->engine.light;
	const struct glv_status *glv = &scrape->glv;

	write_by_part(scrape, "lumend_bus_transfers_total", "counter", "Transfers on a part's bus.",
		      (double)light->bus_transfers, (double)glv->bus_transfers);
	write_by_part(scrape, "lumend_bus_retries_total", "counter",
		      "Transfers that were tried again.", (double)light->bus_retries,
		      (double)glv->bus_retries);
	write_by_part(scrape, "lumend_bus_failures_total", "counter",
		      "Transfers that still failed after their retries.",
		      (double)light->bus_failures, (double)glv->bus_failures);
}

static void write_lateness(struct metrics_text *text, const struct frame_counters *counters)
{
	uint64_t count = 0;

	metrics_family(text, "lumend_frame_lateness_seconds", "histogram",
		       "How long after its time each frame began.");
	for (size_t i = 0; i < LATENESS_BUCKETS; i++) {
		char bound[16] = "+Inf";

		if (i < LATENESS_BUCKETS - 1)
			snprintf(bound, sizeof(bound), "%g", lateness_bounds_us[i] / 1e6);
		count += counters->lateness[i];
		metrics_part(text, "_bucket", LABELS("le", bound), (double)count);
	}
	metrics_part(text, "_sum", NULL, (double)counters->lateness_sum_ns / NS_PER_S);
	metrics_part(text, "_count", NULL, (double)count);
}

static void write_frames(struct scrape *scrape)
{
	const struct frame_counters *counters = &scrape->engine.frames;
	struct metrics_text *text = &scrape->text;
	struct frames_status queue;

	frames_get_status(engine_frames(scrape->api->engine), &queue);
	metrics_counter(text, "lumend_frames_total", "Ticks of the frame loop.", counters->count);
	metrics_counter(text, "lumend_frames_late_total",
			"Ticks that were over half a period late, or missed.", counters->late);
	metrics_counter(text, "lumend_frame_underruns_total", "Times that the frame queue ran dry.",
			queue.underruns);
	metrics_gauge(text, "lumend_frames_queued", "Frames that wait in the queue.",
		      (double)queue.queued);
	write_lateness(text, counters);
}

static void write_light(struct scrape *scrape)
{
	const struct light_config *config = &scrape->config->light;
	const struct engine_status *status = &scrape->engine;
	struct metrics_text *text = &scrape->text;

	metrics_family(text, "lumend_light_info", "gauge", "The light driver's chip.");
	metrics_sample(text, LABELS("chip", light_config_chip_name(config)), 1);
	metrics_gauge(text, "lumend_light_emitting", "1 while light is being emitted.",
		      status->light.emitting);
	metrics_gauge(text, "lumend_light_blanked", "1 while the light is set to blank.",
		      status->settings.blank);
	metrics_gauge(text, "lumend_light_brightness_ratio", "The brightness that is set.",
		      status->settings.brightness);
	metrics_gauge(text, "lumend_light_derating_ratio",
		      "The share of the set light that the temperatures allow.", status->derating);
	metrics_family(text, "lumend_light_current_amperes", "gauge",
		       "The current that a primary is programmed to.");
	for (int i = 0; i < CHANNELS; i++)
		metrics_sample(text, LABELS("channel", channel_name(i)),
			       status->light.current_ma[i] / MA_PER_A);
	metrics_family(text, "lumend_light_current_limit_amperes", "gauge",
		       "The most current that a primary may have.");
	for (int i = 0; i < CHANNELS; i++)
		metrics_sample(text, LABELS("channel", channel_name(i)),
			       config->channel[i].max_current_ma / MA_PER_A);
	/* No counter: a power cut takes it back a little, which would be read as a reset to 0. */
	metrics_gauge(text, "lumend_light_lit_seconds", "Time spent emitting, across restarts.",
		      state_hours_lit(scrape->api->state) * SECONDS_PER_HOUR);
}

/* The A/D channels that are named for a rail and then `unit`. */
static void write_rails(struct scrape *scrape, const char *unit, double units_per_base)
{
	/* A hung GLV thread cannot withdraw its readings, but the temperature shows their age. */
	if (isnan(scrape->engine.temperature_c[PART_GLV]))
		return;
	for (int i = 0; i < GLV_ADC_CHANNELS; i++) {
		const char *name = glv_adc_name(i);
		size_t length = strcspn(name, "_");
		char rail[16];

		text_copy(rail, MIN(length + 1, sizeof(rail)), name);
		if (words_have(GLV_RAILS, rail) && strcmp(name + length, unit) == 0)
			metrics_sample(&scrape->text, LABELS("rail", rail),
				       scrape->glv.adc[i] / units_per_base);
	}
}

static void write_module(struct metrics_text *text, const struct report *report)
{
	const struct report_entry *serial = report_find(report, "identity.serial_number");
	const struct report_entry *firmware = report_find(report, "firmware");
	const struct report_entry *lifetime = report_find(report, "lifetime_hours");

	metrics_family(text, "lumend_glv_info", "gauge", "The GLV module's identity.");
	if (serial && firmware)
		metrics_sample(text, LABELS("firmware", firmware->text, "serial", serial->text), 1);
	metrics_gauge(text, "lumend_glv_lifetime_seconds",
		      "The lifetime that the module has recorded, in steps of an hour.",
		      lifetime ? lifetime->number * SECONDS_PER_HOUR : NAN);
}

static void write_glv(struct scrape *scrape)
{
	struct metrics_text *text = &scrape->text;
	struct glv_downlink_status downlink;

	glv_describe(engine_glv(scrape->api->engine), &scrape->glv_report);
	write_module(text, &scrape->glv_report);
	metrics_family(text, "lumend_glv_rail_volts", "gauge", "A rail's measured voltage.");
	write_rails(scrape, "_v", 1);
	metrics_family(text, "lumend_glv_rail_amperes", "gauge", "A rail's measured current.");
	write_rails(scrape, "_current_ma", MA_PER_A);

	glv_downlink_get_status(engine_downlink(scrape->api->engine), &downlink);
	metrics_gauge(text, "lumend_glv_playing", "1 while a pattern or a column stream plays.",
		      downlink.playing || downlink.streaming);
	metrics_counter(text, "lumend_glv_columns_total", "Columns sent to the GLV.",
			downlink.columns_sent);
	metrics_counter(text, "lumend_glv_underruns_total", "Times that a column stream ran dry.",
			downlink.underruns);
}

static void write_metrics(struct scrape *scrape, struct api *api)
{
	scrape->api = api;
	scrape->config = engine_config(api->engine);
	scrape->has[PART_LIGHT] = scrape->config->light.chip;
	scrape->has[PART_GLV] = scrape->config->has_glv;
	engine_get_status(api->engine, &scrape->engine);
	if (scrape->has[PART_GLV])
		glv_get_status(engine_glv(api->engine), &scrape->glv);

	write_state(scrape);
	write_faults(scrape);
	write_temperatures(scrape);
	write_buses(scrape);
	write_frames(scrape);
	if (scrape->has[PART_LIGHT])
		write_light(scrape);
	if (scrape->has[PART_GLV])
		write_glv(scrape);
}

int metrics_get(struct request *request, struct reply *reply)
{
	AUTO_FREE struct scrape *scrape = calloc(1, sizeof(*scrape));
	AUTO_FREE char *data = NULL;
	size_t size = 0;
	FILE *file = scrape ? open_memstream(&data, &size) : NULL;

	if (!file)
		return error_set(&reply->err, -ENOMEM, "out of memory");
	scrape->text.file = file;
	write_metrics(scrape, request->api);

	bool failed = ferror(file);

	if (fclose(file) != 0 || failed)
		return error_set(&reply->err, -ENOMEM, "out of memory");
	reply->data = data;
	reply->size = size;
	reply->type = METRICS_CONTENT_TYPE;
	data = NULL;
	return 0;
}
