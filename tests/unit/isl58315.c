/* The ISL58315's registers and keys against its datasheet's tables. */
#include "light/isl58315.h"
#include "tests/unit/support/light_rig.h"

#define REAL_BOARD "bus=/dev/spidev0.0; disable_gpio=gpiochip0:17 active-low; "

static const struct light_variant board = { "isl58315", "isl58315" };

/* Each row is settings, and the registers that they must give. */
static void require_rows(const char *const rows[][2], size_t count)
{
	struct light_rig rig;

	for (size_t i = 0; i < count; i++) {
		light_rig_start(&rig, &board, rows[i][0]);
		rig.name = rows[i][0];
		light_rig_require_registers(&rig, rows[i][1]);
		light_rig_close(&rig);
	}
}

START_TEST(a_started_chip_is_armed_with_its_outputs_disabled)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "*.threshold_ma=40");
	light_rig_require_registers(&rig, "00=0f 01=01 03=03 07=29 08=00 41=43 4c=68 4d=ff 49=00");
	light_rig_require_registers(&rig, "10=30 20=30 30=30 12=00 22=00 32=00 14=18 24=18 34=18");
	light_rig_set(&rig, 0.5, 0, 0.5);
	light_rig_require_registers(&rig, "07=2b 10=b0 20=30 30=b0 11=91 21=91 22=00 50=1f 5f=1f");
	light_rig_set(&rig, 0, 0, 0);
	light_rig_require_registers(&rig, "07=29 10=30 30=30 12=00 13=00");
	light_rig_close(&rig);
}
END_TEST

START_TEST(data_control_is_table_6)
{
	static const char *const rows[][2] = {
		{ "data_mode=1", "08=01" },	   { "data_mode=2; look_ahead=no", "08=0a" },
		{ "data_mode=3", "08=1b" },	   { "vsl_v=3.3", "08=c0" },
		{ "rtz_timing=async", "08=10" },   { "adc_clock_khz=625", "41=73" },
		{ "adc_clock_khz=2500", "41=53" }, { "temperature_source=2vbe", "41=44" },
		{ "shutdown_code=0x6c", "4c=6c" },
	};

	require_rows(rows, ARRAY_SIZE(rows));
}
END_TEST

START_TEST(rtz_is_table_38_and_the_threshold_controls)
{
	static const char *const rows[][2] = {
		{ "red.rtz=color", "44=20 11=91" },
		{ "red.rtz=all; rtz_width_sixteenths=8", "44=27 11=95" },
		{ "green.rtz=sleep; rtz_delay_sixteenths=1", "44=48 21=97" },
		{ "blue.rtz=sleep; rtz_delay_sixteenths=3; rtz_width_sixteenths=3", "44=92 31=97" },
		{ "red.output=3; blue.output=1; red.rtz=all; rtz_delay_sixteenths=5",
		  "44=98 31=95" },
	};

	require_rows(rows, ARRAY_SIZE(rows));
}
END_TEST

START_TEST(bias_and_sleep_are_tables_10_to_22)
{
	static const char *const rows[][2] = {
		{ "red.bias=15; green.bias=1; blue.bias=0; *.bias_accurate=no",
		  "14=0f 24=01 34=00" },
		{ "data_mode=3; green.bias=0", "24=10" },
		{ "red.auto_sleep=no; green.deep_sleep=yes", "10=10 20=70" },
		{ "red.threshold_lowp_sleep=no; green.threshold_follow=yes", "11=81 21=99" },
		{ "blue.threshold_bias_reduction=no", "31=90" },
	};

	require_rows(rows, ARRAY_SIZE(rows));
}
END_TEST

START_TEST(the_heater_is_table_39_and_its_ratios)
{
	static const char *const rows[][2] = {
		{ "heater_mode=1; heater_target_ohm=35", "07=2d 49=01 4a=80" },
		{ "heater_reference_ohm=100; heater_target_ohm=50", "07=29 49=00 4a=00" },
		{ "heater_reference_ohm=100; heater_target_ohm=149.5", "4a=ff" },
		{ "heater_mode=2; heater_sense_ma=6.4; heater_off_clocks=8", "49=2a" },
		{ "heater_mode=4; heater_sense_ma=12; heater_off_clocks=64", "49=94" },
		{ "heater_mode=5; heater_sense_ma=20; heater_off_clocks=512", "49=fd" },
	};

	require_rows(rows, ARRAY_SIZE(rows));
}
END_TEST

START_TEST(settings_change_while_lit)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, NULL);
	light_rig_white(&rig, 0.5);
	RIG_OK(&rig, light_rig_patch(&rig, "green.bias=12; green.rtz=all; heater_mode=2"));
	light_rig_require_registers(&rig, "07=2f 20=b0 21=95 24=1c 44=40 49=02");
	ck_assert_int_eq(light_rig_patch(&rig, "data_mode=1"), -EINVAL);
	ck_assert_int_eq(light_rig_patch(&rig, "red.color_full_scale_ma=450"), -EINVAL);
	ck_assert_int_eq(light_rig_patch(&rig, "heater_limit_ms=9000"), -EINVAL);
	light_rig_close(&rig);
}
END_TEST

START_TEST(what_the_datasheet_forbids_is_refused)
{
	static const char *const cases[][3] = {
		{ "heater_mode=3", "light.heater_mode", "reserved" },
		{ "heater_mode=6", "light.heater_mode", "reserved" },
		{ "heater_mode=7", "light.heater_mode", "reserved" },
		{ "heater_mode=1", "light.heater_target_ohm", "is required" },
		{ "heater_target_ohm=17", "light.heater_target_ohm", "17.5 to 52.15" },
		{ "heater_target_ohm=53", "light.heater_target_ohm", "17.5 to 52.15" },
		{ "heater_sense_ma=5", "light.heater_sense_ma", "1.3, 6.4, 12, 20" },
		{ "heater_off_clocks=100", "light.heater_off_clocks", "64, 128" },
		{ REAL_BOARD "red.max_current_ma=99; heater_mode=2", "light.heater_mode",
		  "HTRRef" },
		{ REAL_BOARD "red.max_current_ma=99", "light.accept_inferred", "must be yes" },
		{ "vsl_v=2.5", "light.vsl_v", "1.8, 3.3" },
		{ "rtz_delay_sixteenths=2", "light.rtz_delay_sixteenths", "0, 1, 3, 5" },
		{ "sampler_gain=0.3", "light.sampler_gain", "0.75" },
		{ "data_mode=3; look_ahead=yes", "light.look_ahead", "data mode 3" },
		{ "data_mode=3; rtz_timing=sync", "light.rtz_timing", "no pixel clock" },
		{ "shutdown_code=0x67", "light.shutdown_code", "150 C" },
		{ "temperature_calibration=120,25", "light.temperature_calibration", "two pairs" },
		{ "temperature_calibration=110,25,120,70", "light.temperature_calibration",
		  "wrong way" },
		{ "interface=i2c", "light.interface", "no I2C" },
		{ "bus_clock_hz=40000001", "light.bus_clock_hz", "40000000" },
		{ "red.control=cpc", "light.red.control", "use open" },
		{ "red.output=0", "light.red.output", "1 to 3" },
		{ "red.rtz=sleep", "light.red.rtz", "reserved on output 1" },
		{ "blue.deep_sleep=yes", "light.blue.deep_sleep", "only output 2" },
		{ "green.bias=0", "light.green.bias", "too slow" },
		{ "green.max_current_ma=1001", "light.green.max_current_ma", "1000" },
		{ "green.threshold_ma=311", "light.green.threshold_ma", "310" },
		{ "red.threshold_ma=100; red.max_current_ma=120", "light.red.max_current_ma",
		  "not one step" },
		{ "red.color_full_scale_ma=63", "light.red.color_full_scale_ma", "450 to 750" },
		{ "green.threshold_full_scale_ma=361", "light.green.threshold_full_scale_ma",
		  "250 to 360" },
		{ "red.curve_ma=0,600; red.curve_light=0,1", "light.red.curve_ma",
		  "only output 2" },
		{ "green.curve_ma=0,600", "light.green.curve_light", "one for each" },
		{ "green.curve_light=0,1", "light.green.curve_light", "one for each" },
		{ "green.curve_ma=0,0,600; green.curve_light=0,1,2", "light.green.curve_ma",
		  "must rise" },
		{ "green.curve_ma=0,9,600; green.curve_light=0,3,2", "light.green.curve_light",
		  "never fall" },
		{ "green.curve_ma=0,599; green.curve_light=0,1", "light.green.curve_ma",
		  "0 to 600" },
		{ "green.curve_ma=1,600; green.curve_light=0,1", "light.green.curve_ma",
		  "0 to 600" },
		{ "green.curve_ma=0,600; green.curve_light=1,1", "light.green.curve_light",
		  "must rise" },
		{ "green.curve_ma=0,590,600; green.curve_light=0,0,1", "light.green.curve_light",
		  "must rise" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		light_assert_refused("isl58315", cases[i][0], cases[i][1], cases[i][2]);
}
END_TEST

START_TEST(the_frame_is_listed_as_inferred)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, NULL);
	ck_assert_double_eq(light_rig_fact(&rig, "inferred.spi_mode"), 3);
	ck_assert_double_eq(light_rig_fact(&rig, "inferred.spi_address_bits"), 7);
	ck_assert_double_eq(light_rig_fact(&rig, "inferred.spi_read_twice"), 1);
	ck_assert_double_eq(light_rig_fact(&rig, "identity.revision"), 1);
	light_rig_close(&rig);
	light_rig_start(&rig, &board, "spi_read_twice=no; spi_read_trailing_clocks=0");
	ck_assert(light_rig_white(&rig, 1).emitting);
	light_rig_close(&rig);
}
END_TEST

START_TEST(the_example_is_a_configuration)
{
	struct light_config config;

	light_config_from_file("config/isl58315.conf", &config);
	ck_assert_int_eq(config.interface, LIGHT_SPI);
	ck_assert_int_eq(light_channel_on(&config, ISL58315_SEGMENTED), GREEN);
}
END_TEST

TESTS("isl58315", a_started_chip_is_armed_with_its_outputs_disabled, data_control_is_table_6,
      rtz_is_table_38_and_the_threshold_controls, bias_and_sleep_are_tables_10_to_22,
      the_heater_is_table_39_and_its_ratios, settings_change_while_lit,
      what_the_datasheet_forbids_is_refused, the_frame_is_listed_as_inferred,
      the_example_is_a_configuration)
