/* Where the M08888 differs from the M08889, against its own datasheet. */
#include "tests/unit/support/light_rig.h"

static const struct light_variant board = { "m08888", "m08888" };

START_TEST(the_set_up_is_tables_2_1_and_2_4)
{
	struct light_rig rig;

	light_rig_start(
		&rig, &board,
		"red.max_current_ma=2000; green.max_current_ma=990; blue.max_current_ma=100");
	light_rig_require_registers(
		&rig, "00=50 01=8a 05=8c 06=8c 07=8c 0a=01 24=00 28=44 2c=44 30=44 34=7f");
	/* 310, 160 and 90 mV; each scale has its top two bits set. */
	light_rig_require_registers(&rig, "2f=ff 2b=87 27=4f 1a=ff 16=dc 12=c0 1b=c0 17=c0 13=c0");
	light_rig_close(&rig);
}
END_TEST

START_TEST(photodiodes_are_routed_by_output)
{
	struct light_rig rig;

	light_rig_start(&rig, &board,
			"red.control=cpc; red.photodiode_input=2; blue.control=cpc; "
			"blue.photodiode_input=1");
	light_rig_white(&rig, 0.5);
	light_rig_require_registers(&rig, "34=5e 0a=00 05=8c");
	light_rig_close(&rig);
	light_rig_start(&rig, &board, "*.control=ipc");
	light_rig_require_registers(&rig, "34=00");
	light_rig_close(&rig);
}
END_TEST

START_TEST(pin_23_selects_the_low_power_values)
{
	struct light_rig rig;

	light_rig_start(&rig, &board, "converter=no; low_power_pin=yes; *.max_current_ma=990");
	RIG_OK(&rig, light_rig_patch(&rig, "red.low_power_scale_ma=600"));
	light_rig_require_registers(&rig, "00=40 02=40 1b=ce");
	RIG_OK(&rig, sim_inject(rig.sim, "low_power_pin", NAN, &rig.err));
	ck_assert_double_eq_tol(light_rig_white(&rig, 1).current_ma[RED], 594, 1);
	light_rig_close(&rig);
}
END_TEST

START_TEST(any_spi_frame_reaches_the_chip)
{
	struct light_rig rig;

	light_rig_start(&rig, &board,
			"interface=spi; spi_mode=3; spi_select_high=yes; spi_command_bits=1;"
			"spi_read_command=0; spi_write_command=1; spi_address_bits=15;"
			"spi_read_trailing_clocks=2; spi_write_trailing_clocks=1");
	ck_assert_double_eq_tol(light_rig_white(&rig, 0.5).current_ma[GREEN], 350, 0.5);
	light_rig_close(&rig);
}
END_TEST

START_TEST(inferred_facts_are_listed_and_can_be_overridden)
{
	struct light_rig rig;

	light_rig_open(&rig, &board, "chip_id=0x11", false);
	ck_assert_double_eq(light_rig_fact(&rig, "inferred.start_register"), 0x72);
	ck_assert_double_eq(light_rig_fact(&rig, "inferred.chip_id"), 0x11);
	light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_PROBE), "light_missing");
	ASSERT_HAS(rig.err.text, "reads 3Ch");
	light_rig_close(&rig);

	/* With the two swapped, the id that is read is the model's temperature: 0 after a reset. */
	light_rig_open(&rig, &board, "id_register=0x75; temperature_register=0x74", false);
	light_rig_require_fault(&rig, light_rig_run(&rig, LIGHT_PROBE), "light_missing");
	ASSERT_HAS(rig.err.text, "reads 00h");
	light_rig_close(&rig);
}
END_TEST

START_TEST(what_the_chip_cannot_do_is_refused)
{
	static const char *const cases[][3] = {
		{ "red.mix_blue_ma=5", "light.red.mix_blue_ma", "no such key" },
		{ "red.low_power_scale_ma=400", "light.red.low_power_scale_ma", "low_power_pin" },
		{ "red.low_power_target=0.5", "light.red.low_power_target", "low_power_pin" },
		{ "*.control=cpc; photodiode_sinks=yes; blue.photodiode_input=1",
		  "light.blue.photodiode_input", "single" },
		{ "red.max_current_ma=2000; red.headroom_mv=210", "light.red.headroom_mv", "310" },
		{ "start_register=0x10", "light.start_register", "iout2_msb" },
		{ "timer_register=0xf8", "light.timer_register", "past FFh" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		light_assert_refused("m08888", cases[i][0], cases[i][1], cases[i][2]);
}
END_TEST

START_TEST(the_example_is_a_whole_board)
{
	struct light_config config;

	light_config_from_file("config/m08888.conf", &config);
	ck_assert_str_eq(light_config_chip_name(&config), "m08888");
	ck_assert_int_eq(config.channel[BLUE].control, LIGHT_CPC);
}
END_TEST

TESTS("m08888", the_set_up_is_tables_2_1_and_2_4, photodiodes_are_routed_by_output,
      pin_23_selects_the_low_power_values, any_spi_frame_reaches_the_chip,
      inferred_facts_are_listed_and_can_be_overridden, what_the_chip_cannot_do_is_refused,
      the_example_is_a_whole_board)
