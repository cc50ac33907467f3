/* The Intersil ISL58315: three fast outputs for scanned lasers, a lineariser and a heater. */
#include "light/isl58315.h"

/* clang-format off */
#define OUTPUT(n, bias)                                                                            \
	{ "iout" #n "_control", 0x##n##0, 0xb0 },                                                  \
	{ "iout" #n "_threshold_control", 0x##n##1, 0x91 },                                        \
	{ "iout" #n "_ithresh", 0x##n##2 },                                                        \
	{ "iout" #n "_color_scaling", 0x##n##3 },                                                  \
	{ "iout" #n "_bias", 0x##n##4, bias },                                                     \
	{ "iout" #n "_threshold_scaling", 0x##n##6, 0xfc },                                        \
	{ "iout" #n "_serial_data_msb", 0x##n##e },                                                \
	{ "iout" #n "_serial_data_lsb", 0x##n##f }
#define SEGMENT(n) { "iout2_segment_" #n, SEGMENT0 + (n), 0x20 }

static const struct regmap_register registers[] = {
	{ "chip_id", CHIP_ID, 0x0f },
	{ "revision_id", REVISION_ID, 0x01, REGMAP_VOLATILE },
	{ "dsr", DSR },
	{ "enable_control", ENABLE_CONTROL },
	{ "data_control", DATA_CONTROL },
	{ "sampler_trigger", SAMPLER_TRIGGER },
	{ "sampler_control", SAMPLER_CONTROL, 0x00, 0x80 },
	{ "status", STATUS, 0x00, REGMAP_VOLATILE },
	OUTPUT(1, 0x18),
	OUTPUT(2, 0x15),
	OUTPUT(3, 0x18),
	{ "adc_control_0", ADC_CONTROL0, 0x00, 0x80 },
	{ "adc_control_1", ADC_CONTROL1, 0x00, 0x40 },
	{ "adc_output", ADC_OUTPUT, 0x00, REGMAP_VOLATILE },
	{ "rtz_control", RTZ_CONTROL },
	{ "heater_control", HEATER_CONTROL },
	{ "heater_set_point", HEATER_SET_POINT },
	{ "heater_read_back", HEATER_READ_BACK, 0x00, REGMAP_VOLATILE },
	{ "high_temp_trip_point", HIGH_TEMP_TRIP, 0x68 },
	{ "low_temp_trip_point", LOW_TEMP_TRIP, 0x6a },
	{ "temperature", TEMPERATURE, 0x00, REGMAP_VOLATILE },
	SEGMENT(0), SEGMENT(1), SEGMENT(2), SEGMENT(3),
	SEGMENT(4), SEGMENT(5), SEGMENT(6), SEGMENT(7),
	SEGMENT(8), SEGMENT(9), SEGMENT(10), SEGMENT(11),
	SEGMENT(12), SEGMENT(13), SEGMENT(14), SEGMENT(15),
	{ NULL },
};
/* clang-format on */

/* INFERRED from firmware for the ISL58303: the datasheet has the frame only in its figures. */
static const struct hal_spi_config spi = { .mode = 3, .select_high = true, .three_wire = true };
static const struct hal_spi_frame spi_frame = {
	.command_bits = 1,
	.read_command = 1,
	.write_command = 0,
	.address_bits = 7,
	.read_trailing_clocks = 1,
};

static void layout(const struct light_config *config, struct regmap_layout *layout)
{
	layout->quirks = (struct bus_quirks){
		.read_twice = isl58315_options(config)->spi_read_twice,
		.closing_read = true,
		.closing_address = DSR,
	};
}

static bool recognizes(const struct light_config *config, uint8_t id)
{
	(void)config;
	return id == 0x0f;
}

static int reset(struct light *light, struct error *err)
{
	/* A reset deselects the chip, so a transfer that is tried again must select it first. */
	regmap_force(&light->map, DSR, ISL58315_DEN);
	regmap_force(&light->map, ENABLE_CONTROL, ENABLE_RESET);

	int rc = regmap_commit(&light->map, err);

	regmap_assume_reset(&light->map);
	return rc;
}

/* The ADC needs the chip's enable. The outputs have their own, ENABLE_LDD, which stays clear. */
static int power_sensor(struct light *light, struct error *err)
{
	struct regmap *map = &light->map;

	*(struct isl58315_state *)light->state = (struct isl58315_state){ 0 };
	regmap_put(map, HIGH_TEMP_TRIP, isl58315_options(&light->config)->shutdown_code);
	isl58315_adc_reset(light);
	regmap_put(map, ENABLE_CONTROL, ENABLE_CHIP | ENABLE_ADC);
	return regmap_commit(map, err);
}

static int configure(struct light *light, struct error *err)
{
	const struct isl58315_options *options = isl58315_options(&light->config);
	struct regmap *map = &light->map;

	/* The reset enabled all three channels. */
	isl58315_zero(light);
	regmap_put(map, DATA_CONTROL,
		   (isl58315_code(&light->config, MENU_VSL) ? 0xc0 : 0) | options->rtz_timing << 4 |
			   !options->look_ahead << 3 | options->data_mode);
	/* The map and Table 22 disagree on what this holds now. */
	regmap_force(map, isl58315_at(BIAS, ISL58315_SEGMENTED), 0x18);
	return power_sensor(light, err);
}

/*
 * The temperature register is 00h, the hottest, until its first conversion, so this comes later.
 * No code is above FFh: with that to recover at, a chip that shut down stays dark until a reset.
 */
static int arm(struct light *light, struct error *err)
{
	regmap_put(&light->map, LOW_TEMP_TRIP, 0xff);
	isl58315_enable(&light->map, ENABLE_SHUTDOWN, true);
	return regmap_commit(&light->map, err);
}

/* A probe does not reset, so a shutdown ends as by default: two codes cooler than it began. */
static int arm_to_recover(struct light *light, struct error *err)
{
	int shutdown_code = isl58315_options(&light->config)->shutdown_code;

	regmap_put(&light->map, LOW_TEMP_TRIP, MIN(shutdown_code + 2, 0xff));
	isl58315_enable(&light->map, ENABLE_SHUTDOWN, true);
	return regmap_commit(&light->map, err);
}

static uint64_t settle_ns(const struct light_config *config)
{
	return (uint64_t)(isl58315_options(config)->settle_ms * NS_PER_MS);
}

static const struct light_step steps[] = {
	{ "reset the chip", reset, .wait_us = 1000 },
	{ "configure the chip", configure, .wait_ns = settle_ns },
	{ "arm the thermal shutdown", arm, .wait_ns = settle_ns },
	{ NULL },
};

/* Without a calibration there are no degrees, and only the status tells that the die is too hot. */
static const struct light_step probe_steps[] = {
	{ "power the temperature sensor", power_sensor, .wait_ns = settle_ns },
	{ "arm the thermal shutdown", arm_to_recover, .wait_ns = settle_ns },
	{ "check the status", isl58315_check_alarms },
	{ NULL },
};

const struct light_chip isl58315_chip = {
	.name = "isl58315",
	.params = { isl58315_params, isl58315_inferred },
	.channel_params = { isl58315_source_params },
	.inferred_writes = true,
	.has_spi = true,
	.max_clock_hz = 40000000,
	.spi = &spi,
	.spi_frame = &spi_frame,
	.first_output = 1,
	/* IOUT2's peak. For the others, the most that any table gives them. */
	.output_max_ma = { 750, 1000, 750 },
	.simulated_ma = 600,
	.controls = 1U << LIGHT_OPEN,
	.registers = { registers },
	.id_address = CHIP_ID,
	.sentinel_address = ENABLE_CONTROL,
	.state_size = sizeof(struct isl58315_state),
	.steps = steps,
	.probe_steps = probe_steps,
	.check = isl58315_check,
	.headroom = isl58315_headroom,
	.layout = layout,
	.recognizes = recognizes,
	.frame_writes = isl58315_frame_writes,
	/* Status and temperature, and then the end or the beginning of a measurement. */
	.watch_accesses = 10,
	.zero = isl58315_zero,
	.drive = isl58315_drive,
	.reconfigure = isl58315_reconfigure,
	.check_alarms = isl58315_check_alarms,
	.read_temperature = isl58315_read_temperature,
	.describe = isl58315_describe,
};
