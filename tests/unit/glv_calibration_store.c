/* The stored form. tests/api/test_calibration.py reads it by its documented layout. */
#include "support/curves.h"
#include "support/test.h"

static struct glv_calibration *make_calibration(size_t pixels)
{
	AUTO_FREE struct curves *curves = curves_new(pixels, 64);
	struct glv_calibration *calibration = curves_fit(curves);

	calibration->conditions = (struct glv_conditions){ { 19.5, 0.25, 1 }, NAN, 1.5 };
	calibration->conditions.drive.slope[3][15] = 1023;
	calibration->conditions.drive.ecref[2] = 512;
	calibration->table_entries = 3;
	calibration->table[2] = 1023;
	return calibration;
}

static int decode(const uint8_t *bytes, size_t size)
{
	AUTO_FREE struct glv_calibration *calibration = NULL;
	struct error err;

	return glv_calibration_decode(bytes, size, &calibration, &err);
}

START_TEST(a_calibration_comes_back_whole)
{
	for (size_t pixels = 1; pixels <= GLV_PIXELS; pixels += GLV_PIXELS - 1) {
		AUTO_FREE struct glv_calibration *saved = make_calibration(pixels), *loaded = NULL;
		AUTO_FREE uint8_t *bytes = NULL;
		struct error err;
		size_t size;

		ck_assert_int_eq(glv_calibration_encode(saved, &bytes, &size), 0);
		ASSERT_OK(glv_calibration_decode(bytes, size, &loaded, &err), &err);
		ck_assert_mem_eq(&loaded->conditions, &saved->conditions,
				 sizeof(saved->conditions));
		ck_assert(loaded->curves == pixels && loaded->order == 1 && loaded->flat_field);
		ck_assert(loaded->table_entries == 3 && loaded->table[2] == 1023);
		for (int i = 0; i < GLV_PIXELS; i++) {
			const struct glv_response *a = &loaded->response[i],
						  *b = &saved->response[i];

			REQUIRE(a->state == b->state && a->rollover_code == b->rollover_code &&
					a->limit_code == b->limit_code && a->swing == b->swing &&
					memcmp(a->code, b->code, sizeof(a->code)) == 0,
				"pixel %d", i + 1);
		}
	}
}

START_TEST(any_cut_and_another_version_are_refused)
{
	AUTO_FREE struct glv_calibration *saved = make_calibration(1);
	AUTO_FREE uint8_t *bytes = NULL;
	size_t size;

	ck_assert_int_eq(glv_calibration_encode(saved, &bytes, &size), 0);
	for (size_t i = 0; i < size; i++)
		REQUIRE(decode(bytes, i) == -EINVAL, "cut to %zu bytes", i);
	ck_assert_int_eq(decode(bytes, size), 0);
	bytes[8] = 2;
	ck_assert_int_eq(decode(bytes, size), -EINVAL);
}

START_TEST(an_impossible_value_is_refused)
{
	AUTO_FREE struct glv_calibration *good = make_calibration(1), *bad = malloc(sizeof(*bad));
	uint16_t *const words[] = {
		&bad->response[0].limit_code,
		&bad->response[0].code[1],
		&bad->table[0],
		&bad->conditions.drive.ecref[0],
	};

	for (size_t i = 0; i < ARRAY_SIZE(words) + 2; i++) {
		AUTO_FREE uint8_t *bytes = NULL;
		size_t size;

		*bad = *good;
		if (i < ARRAY_SIZE(words))
			*words[i] = 60000;
		else if (i == ARRAY_SIZE(words))
			bad->conditions.drive.vddah_v = NAN;
		else
			bad->curves = 2;
		ck_assert_int_eq(glv_calibration_encode(bad, &bytes, &size), 0);
		REQUIRE(decode(bytes, size) == -EINVAL, "case %zu", i);
	}
}

TESTS("glv_calibration_store", a_calibration_comes_back_whole,
      any_cut_and_another_version_are_refused, an_impossible_value_is_refused)
