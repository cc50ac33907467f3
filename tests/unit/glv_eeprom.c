/* The factory's banks (Appendix E), made here by hand, and the configuration that limits them. */
#include "glv/drive.h"
#include "tests/unit/support/test.h"

#define BANK_9 0x100
#define BANK_10 0x200

static uint8_t banks[3 * 256];
static struct glv_eeprom eeprom;
static struct error err;

static void put(size_t offset, size_t count, const int *words)
{
	for (size_t i = 0; i < count; i++) {
		banks[offset + 2 * i] = (unsigned)words[i] >> 8;
		banks[offset + 2 * i + 1] = words[i] & 0xff;
	}
}

#define PUT(offset, ...) put(offset, ARRAY_SIZE(((int[]){ __VA_ARGS__ })), (int[]){ __VA_ARGS__ })

/* With the ranges of Tables 3-20 and 3-22. */
static void fill(void)
{
	memset(banks, 0, sizeof(banks));
	PUT(0x00, 'H' << 8 | 'S', 'B' << 8 | '1', 0x0203);
	PUT(0x0e, 272, 0x040a);
	for (int channel = 0; channel < 16; channel++)
		PUT(BANK_9 + 16 * channel, 0, 0, 0, 28600, -1024, 1023, 0, 1000);
	PUT(BANK_10 + 0xf0, -1, -4000, 0, 15000, -160, 600, 0, 100);
	PUT(BANK_10 + 0x00, 255, 306, 0, 510, 13000, 24000, 0x0006);
	PUT(BANK_10 + 0x10, 0, 510, 0, 510, 0, 24000, 0x0108);
	PUT(BANK_10 + 0x20, 17, 255, 0, 510, 0, 24000, 0x0209);
	PUT(BANK_10 + 0x30, 510, 511, 512, 513, 1023, 0x200, 512, 0x007);
	for (int i = 0; i < 64; i++)
		PUT(BANK_10 + 0x40 + 2 * i, 100 + i);
}

static void parse(void)
{
	ASSERT_OK(glv_eeprom_parse(banks, &eeprom, &err), &err);
}

START_TEST(defaults_and_limits_are_where_table_8_3_puts_them)
{
	fill();
	parse();
	ck_assert_double_eq(eeprom.defaults.vddah_v, 18.5);
	ck_assert_double_eq(eeprom.defaults.common_v, 0);
	ck_assert_double_eq(eeprom.defaults.bias_v, 0.8);
	ck_assert_double_eq(glv_dac_volts(&eeprom.dac[GLV_VDDAH], eeprom.dac[0].limit_code), 19.6);
	ck_assert_int_eq(eeprom.defaults.ecref[3], 513);
	ck_assert_int_eq(eeprom.defaults.slope[1][0], 116);
	ck_assert_int_eq(eeprom.defaults.slope[3][15], 163);
	ck_assert(eeprom.max_ecref == 1023 && eeprom.max_slope == 512);
}

START_TEST(conversions_follow_equations_3_1_and_3_2)
{
	fill();
	parse();
	ck_assert_double_eq(glv_adc_value(&eeprom.adc[6], -1024), 0);
	ck_assert_double_eq_tol(glv_adc_value(&eeprom.adc[6], 1023), 28.6, 1e-9);
	ck_assert_double_eq_tol(glv_adc_value(&eeprom.adc[16], 100), 25, 1e-9);
	ck_assert_int_eq(glv_dac_code(&eeprom.dac[GLV_VDDAH], 18), 231); /* INT(231.8) */
	for (int dac = 0; dac < GLV_DACS; dac++)
		for (int code = 0; code <= 510; code++)
			REQUIRE(glv_dac_code(&eeprom.dac[dac],
					     glv_dac_volts(&eeprom.dac[dac], code)) == code,
				"code %d does not come back", code);
}

START_TEST(what_cannot_be_right_is_refused)
{
	static const struct {
		size_t offset;
		int word;
		const char *text;
	} cases[] = {
		{ 0x02, 'B' << 8 | '2', "begins 48 53 42 32" },
		{ 0x04, 0x0109, "version 1" },
		{ 0x0e, 136, "136 channels" },
		{ 0x10, 0x020a, "2 drivers" },
		{ 0x10, 0x0408, "8 bits" },
		{ BANK_9 + 0x5e, 0, "A/D channel 5" },
		{ BANK_9 + 0x5a, -1024, "A/D channel 5" },
		{ BANK_10 + 0xf0, 0, "A/D channel 16" },
		{ BANK_10 + 0x00, 307, "default of VDDAH, 307" },
		{ BANK_10 + 0x02, 511, "limit, 511" },
		{ BANK_10 + 0x06, 511, "scale of VDDAH" },
		{ BANK_10 + 0x0a, 13000, "scale of VDDAH" },
		{ BANK_10 + 0x1a, 0xffff, "scale of common" },
		{ BANK_10 + 0x2c, 0x0009, "scale of bias" },
		{ BANK_10 + 0x36, 1024, "ECRef" },
		{ BANK_10 + 0x3c, 1024, "slope" },
		{ BANK_10 + 0xbe, 513, "slope" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		fill();
		PUT(cases[i].offset, cases[i].word);
		ck_assert_int_eq(glv_eeprom_parse(banks, &eeprom, &err), -ENODEV);
		ck_assert_str_eq(err.fault, "glv_missing");
		ASSERT_HAS(err.text, cases[i].text);
	}
}

START_TEST(labels_end_with_their_field_and_are_printable)
{
	static const char text[] = "HIGH-SPEED BUDDY2016-01-01123456A\n\x1b\xc3z\xff!";

	fill();
	memcpy(banks + 0x50, text, sizeof(text));
	parse();
	ck_assert_str_eq(eeprom.label[0], "HIGH-SPEED BUDDY");
	ck_assert_str_eq(eeprom.label[1], "2016-01-01");
	ck_assert_str_eq(eeprom.label[2], "123456");
	ck_assert_str_eq(eeprom.label[3], "A???z");
	ck_assert_str_eq(eeprom.label[4], "");
}

START_TEST(a_lifetime_needs_its_checksum)
{
	uint8_t copy[32] = { 0x01, 0x2c, [0x1b] = 0xff, [0x1c] = 0x2c, [0x1d] = 0x55 };

	ck_assert_int_eq(glv_lifetime_hours(copy), 300);
	copy[0x10] = 1;
	ck_assert_int_eq(glv_lifetime_hours(copy), -1);
}

static struct glv_drive random_drive(uint64_t *seed)
{
	double vddah_v = 13 + 6.6 * test_uniform(seed);
	/* A third of the time, common and bias are as high as they may be. */
	double common_v = vddah_v * fmin(1.5 * test_uniform(seed), 1);

	return (struct glv_drive){ vddah_v, common_v, 12 * fmin(1.5 * test_uniform(seed), 1) };
}

static double volts(const int *code, int dac)
{
	return glv_dac_volts(&eeprom.dac[dac], code[dac]);
}

START_TEST(a_ramp_is_gentle_stays_within_vddah_and_arrives)
{
	int now[GLV_DACS] = { 0 }, code;
	uint64_t seed = 5;
	enum glv_dac dac;

	fill();
	parse();
	for (int run = 0; run < 2000; run++) {
		struct glv_drive to = random_drive(&seed);
		double active_v = fmax(volts(now, 0) - volts(now, 1), to.vddah_v - to.common_v);
		double bias_v =
			fmax(fabs(volts(now, 2) - volts(now, 1)), fabs(to.bias_v - to.common_v));
		struct glv_ramp ramp;

		glv_ramp_init(&ramp, &eeprom, now, &to, 0.25);
		while (glv_ramp_next(&ramp, &eeprom, now, &dac, &code)) {
			double before_v = volts(now, dac);

			now[dac] = code;
			REQUIRE(fabs(volts(now, dac) - before_v) <= 0.3, "run %d jumps", run);
			REQUIRE(fmax(volts(now, 1), volts(now, 2)) <= volts(now, 0), "run %d", run);
			REQUIRE(volts(now, 0) - volts(now, 1) <= active_v + 0.35, "run %d", run);
			REQUIRE(fabs(volts(now, 2) - volts(now, 1)) <= bias_v + 0.35, "run %d",
				run);
		}
		REQUIRE(fabs(volts(now, 0) - to.vddah_v) < 0.022 &&
				fabs(volts(now, 1) - to.common_v) < 0.07 &&
				fabs(volts(now, 2) - to.bias_v) < 0.05,
			"run %d does not arrive", run);
	}
}

static int check_config(struct glv_config *config, const char *const *settings)
{
	const struct param_table table = { "glv", glv_params, config };
	void *base;

	param_reset(glv_params, config);
	for (; *settings; settings += 2)
		ASSERT_OK(param_parse(param_find(&table, 1, "glv", settings[0], &base), config,
				      settings[1], &err),
			  &err);
	return glv_config_check(config, &err);
}

START_TEST(the_configuration_names_the_key_to_mend)
{
	static const struct {
		const char *settings[9], *text;
	} cases[] = {
		{ { NULL }, "glv.bus: is not set" },
		{ { "bus", "/dev/i2c-2" }, "glv.downlink: is not set" },
		{ { "bus", "/dev/i2c-2", "downlink", "sim" }, "glv.hv_enable_gpio: is not set" },
		{ { "bus", "sim", "ready_gpio", "gpiochip0:x" },
		  "glv.ready_gpio: \"gpiochip0:x\"" },
		{ { "bus", "sim", "reset_gpio", "c:1", "ds_opt_gpio", "c:1 active-low" },
		  "glv.ds_opt_gpio: is the same line as glv.reset_gpio" },
		{ { "bus", "sim", "max_write_bytes", "4100" }, "glv.max_write_bytes: " },
		{ { "bus", "sim", "vddah_v", "18", "max_vddah_v", "17" }, "glv.vddah_v: " },
		{ { "bus", "sim", "vddah_v", "14", "bias_v", "15" }, "glv.bias_v: " },
	};
	struct glv_config config;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		ck_assert_int_eq(check_config(&config, cases[i].settings), -EINVAL);
		ASSERT_HAS(err.text, cases[i].text);
	}
	ASSERT_OK(check_config(&config, (const char *[]){ "bus", "sim", NULL }), &err);
	ck_assert_str_eq(config.downlink, "sim");
	ck_assert_str_eq(config.ds_opt_gpio, "sim");
}

TESTS("glv_eeprom", defaults_and_limits_are_where_table_8_3_puts_them,
      conversions_follow_equations_3_1_and_3_2, what_cannot_be_right_is_refused,
      labels_end_with_their_field_and_are_printable, a_lifetime_needs_its_checksum,
      a_ramp_is_gentle_stays_within_vddah_and_arrives, the_configuration_names_the_key_to_mend)
