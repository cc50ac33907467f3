/* The keys that all chips share, and the arithmetic that follows from them. */
#include "light/chip.h"
#include "tests/unit/support/light_rig.h"

#define REAL_BOARD "bus=/dev/i2c-1; disable_gpio=gpiochip0:17; red.max_current_ma=700; "

static void configure(struct light_config *config, const char *chip, const char *settings)
{
	light_variant_config(&(struct light_variant){ .chip = chip }, settings, config);
}

START_TEST(a_chip_and_sim_are_enough)
{
	struct light_config config, again;
	struct error err;

	for (size_t i = 0; light_chip_name_at(i); i++) {
		configure(&config, light_chip_name_at(i), NULL);
		ck_assert_str_eq(config.disable_gpio, "sim");
		ck_assert(!config.simultaneous);
		for (int channel = 0; channel < CHANNELS; channel++) {
			ck_assert_int_eq(config.channel[channel].output,
					 config.chip->first_output + channel);
			ck_assert_double_gt(config.channel[channel].lumens, 0);
			ck_assert_uint_eq(config.channel[channel].xy.count, 2);
		}
		memcpy(&again, &config, sizeof(again));
		ASSERT_OK(light_config_finish(&again, &err), &err);
		ck_assert_mem_eq(&again, &config, sizeof(config));
	}
}
END_TEST

START_TEST(every_chip_is_in_the_conformance_table)
{
	for (size_t i = 0; light_chip_name_at(i); i++) {
		size_t rows = 0;

		for (size_t row = 0; row < light_variant_count(); row++)
			rows += strcmp(light_variants[row].chip, light_chip_name_at(i)) == 0;
		REQUIRE(rows > 0, "light_variants[] lacks %s", light_chip_name_at(i));
	}
}
END_TEST

START_TEST(a_real_board_lacks_the_primaries_that_it_does_not_describe)
{
	struct light_config config;

	configure(&config, "m08889", REAL_BOARD "red.output=1; red.xy=0.700, 0.299; red.lumens=40");
	ck_assert_int_eq(config.interface, LIGHT_I2C);
	ck_assert_int_eq(config.i2c_address, 0x4d);
	ck_assert_double_eq(config.channel[GREEN].max_current_ma, 0);
	ck_assert_double_eq(config.channel[GREEN].lumens, 0);
	ck_assert_int_eq(light_channel_on(&config, 1), RED);
	ck_assert_int_eq(light_channel_on(&config, 0), -1);
}
END_TEST

START_TEST(a_refusal_names_the_key_and_the_mend)
{
	static const char *const cases[][4] = {
		{ "m08889", "bus=", "light.bus", "is required" },
		{ "m08889", "bus=/dev/i2c-1", "light.red.max_current_ma", "is required" },
		{ "m08889", "*.max_current_ma=0", "light.red.max_current_ma", "at least one" },
		{ "m08889", REAL_BOARD "blue.lumens=3", "light.blue.max_current_ma",
		  "is required" },
		{ "m08889", REAL_BOARD "disable_gpio=", "light.disable_gpio", "is required" },
		{ "m08889", "disable_gpio=gpiochip0:1 active_low", "light.disable_gpio",
		  "active-low" },
		{ "m08889", "alarm_gpio=sim", "light.alarm_gpio", "no alarm pin" },
		{ "m08889", REAL_BOARD "bus=/dev/spidev0.0", "light.bus", "no SPI" },
		{ "m08889", "interface=spi", "light.interface", "no SPI" },
		{ "m08889", "bus_clock_hz=3400001", "light.bus_clock_hz", "3400000" },
		{ "m08889", "blue.output=0", "light.blue.output", "already drives red" },
		{ "m08889", "blue.output=3", "light.blue.output", "0 to 2" },
		{ "m08889", "green.max_current_ma=2001", "light.green.max_current_ma", "2000" },
		{ "m08889", "red.threshold_ma=700", "light.red.threshold_ma", "below" },
		{ "m08889", "red.xy=0.7,0.3; red.wavelength_nm=638", "light.red.wavelength_nm",
		  "not both" },
		{ "m08889", "red.xy=0.7,0.4", "light.red.xy", "no colour" },
		{ "m08889", REAL_BOARD "red.control=cpc", "light.red.photodiode_ua",
		  "is required" },
		{ "m08889", "temperature_calibration=1,2,3", "light.temperature_calibration",
		  "pairs" },
		{ "m08889", "temperature_calibration=25,200", "light.temperature_calibration",
		  "code first" },
		{ "m08889", "temperature_calibration=90,20,90,60", "light.temperature_calibration",
		  "differ" },
		{ "m08889", "temperature_calibration=90,60,150,20", "light.temperature_calibration",
		  "wrong way" },
		{ "m08888", REAL_BOARD, "light.i2c_address", "is required" },
		{ "m08888", REAL_BOARD "i2c_address=0x4c", "light.accept_inferred", "must be yes" },
		{ "m08888", REAL_BOARD "bus=/dev/spidev0.0", "light.spi_mode", "is required" },
		{ "m08888", "interface=spi; spi_address_bits=7", "light.spi_address_bits", "86h" },
		{ "m08888", "interface=spi; spi_command_bits=1", "light.spi_command_bits",
		  "too few" },
		{ "m08888", "interface=spi; spi_read_command=2", "light.spi_read_command",
		  "differ" },
		{ "m08888", "interface=spi; spi_address_bits=16; spi_write_trailing_clocks=7",
		  "light.spi_address_bits", "33 clocks" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		light_assert_refused(cases[i][0], cases[i][1], cases[i][2], cases[i][3]);
}
END_TEST

START_TEST(unknown_chips_and_keys_lead_to_known_ones)
{
	struct light_config config;
	struct error err;

	ck_assert_int_eq(light_config_init(&config, "m08890", &err), -EINVAL);
	ASSERT_HAS(err.text, "m08889");
	ck_assert_str_eq(light_chip_with_key("light.red", "mix_blue_ma"), "m08889");
	ck_assert_ptr_null(light_chip_with_key("light", "mix_blue_ma"));
}
END_TEST

START_TEST(a_level_starts_at_the_threshold_and_zero_is_no_current)
{
	ck_assert_double_eq(light_current_ma(0, 100, 700), 0);
	ck_assert_double_eq_tol(light_current_ma(1e-9, 100, 700), 100, 1e-5);
	ck_assert_double_eq(light_current_ma(0.25, 100, 700), 250);
	ck_assert_uint_eq(light_ceiling_code(0.3, 0.1, 1023), 3);
	ck_assert_uint_eq(light_ceiling_code(699.9, 1, 1023), 699);
	ck_assert_uint_eq(light_nearest_code(350.6, 1, 699), 351);
	ck_assert_uint_eq(light_nearest_code(699.9, 1, 699), 699);
}
END_TEST

START_TEST(calibration_points_correct_the_temperature)
{
	struct light_config config;

	configure(&config, "m08889", NULL);
	ck_assert(!light_is_calibrated(&config));
	ck_assert_double_eq_tol(light_celsius(&config, 100), 25, 1e-9);
	ck_assert(isnan(light_celsius(&config, -1)));
	configure(&config, "m08889", "temperature_calibration=110, 22");
	ck_assert(light_is_calibrated(&config));
	ck_assert_double_eq_tol(light_celsius(&config, 130), 35, 1e-9);
	configure(&config, "m08889", "temperature_calibration=100, 20, 200, 80");
	ck_assert_double_eq_tol(light_celsius(&config, 150), 50, 1e-9);
}
END_TEST

START_TEST(a_loop_keeps_its_reserve)
{
	struct light_config config;

	configure(&config, "m08889", "red.control=cpc; red.loop_reserve=0.2");
	ck_assert_double_eq(light_config_headroom(&config, (double[]){ 0.5, 1, 1 }), 1);
	ck_assert_double_eq_tol(light_config_headroom(&config, (double[]){ 1, 1, 1 }), 0.797,
				0.003);
}
END_TEST

START_TEST(bus_budgets_count_the_clocks)
{
	struct light_config config;

	/* Three reads of 39 clocks; then six, and the enable and a current in writes of 29. */
	configure(&config, "m08889", REAL_BOARD "simultaneous=yes");
	ck_assert_uint_eq(light_config_watch_ns(&config), 1170 * NS_PER_US);
	ck_assert_uint_eq(light_config_frame_ns(&config), (2340 + 870) * NS_PER_US);
}
END_TEST

TESTS("light configuration", a_chip_and_sim_are_enough, every_chip_is_in_the_conformance_table,
      a_real_board_lacks_the_primaries_that_it_does_not_describe,
      a_refusal_names_the_key_and_the_mend, unknown_chips_and_keys_lead_to_known_ones,
      a_level_starts_at_the_threshold_and_zero_is_no_current,
      calibration_points_correct_the_temperature, a_loop_keeps_its_reserve,
      bus_budgets_count_the_clocks)
