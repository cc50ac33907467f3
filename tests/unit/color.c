#include "color/color.h"
#include "support/test.h"

static const struct color_xy d65 = { 0.31271, 0.32902 };
/* The primaries of sRGB (IEC 61966-2-1), with 1 lumen each. */
static const struct color_primary srgb[CHANNELS] = {
	{ { 0.64, 0.33 }, 1 },
	{ { 0.30, 0.60 }, 1 },
	{ { 0.15, 0.06 }, 1 },
};

static struct color_xy from_uv(double u, double v)
{
	return (struct color_xy){ 3 * u / (2 * u - 8 * v + 4), 2 * v / (2 * u - 8 * v + 4) };
}

/* Two colours are within `limit` of each other in u'v'. */
static void assert_near(struct color_xy a, struct color_xy b, double limit)
{
	double sum_a = 12 * a.y - 2 * a.x + 3, sum_b = 12 * b.y - 2 * b.x + 3;
	double distance = hypot(4 * (a.x / sum_a - b.x / sum_b), 9 * (a.y / sum_a - b.y / sum_b));

	REQUIRE(distance <= limit, "(%.5f, %.5f) is %.6f from (%.5f, %.5f)", a.x, a.y, distance,
		b.x, b.y);
}

static struct color_xy white_at(double cct_k, double duv)
{
	struct color_xy xy;
	struct error err;

	ASSERT_OK(color_from_cct(cct_k, duv, &xy, &err), &err);
	return xy;
}

START_TEST(the_spectral_locus_matches_the_cie_table_between_our_rows)
{
	/* From the CIE's table at 1 nm. */
	static const struct {
		double nm, x, y, z;
	} rows[] = {
		{ 432, 0.3048965, 0.01358272, 1.4948035 },
		{ 447, 0.3442624, 0.03288368, 1.7816998 },
		{ 462, 0.2767214, 0.06527752, 1.6234127 },
		{ 467, 0.2298512, 0.0802664, 1.4395215 },
		{ 473, 0.1626881, 0.1033674, 1.1387611 },
		{ 478, 0.1132752, 0.1279928, 0.9014531 },
		{ 482, 0.07930804, 0.1504693, 0.7294448 },
		{ 488, 0.04115088, 0.1912735, 0.5203376 },
		{ 497, 0.00991996, 0.2822939, 0.3175521 },
		{ 503, 0.00242488, 0.3716986, 0.2347718 },
		{ 520, 0.06327, 0.71, 0.07824999 },
		{ 532, 0.18914, 0.8849624, 0.03693564 },
		{ 577, 0.8730816, 0.8982772, 0.0017378 },
		{ 617, 0.907244, 0.417036, 0.00022064 },
		{ 622, 0.814946, 0.3568272, 0.00015564 },
		{ 638, 0.4847436, 0.1911552, 0.00002364 },
		{ 652, 0.2561184, 0.09618864, 0 },
	};
	struct color_xy xy;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		double sum = rows[i].x + rows[i].y + rows[i].z;

		ASSERT_OK(color_from_wavelength(rows[i].nm, &xy, &err), &err);
		assert_near(xy, (struct color_xy){ rows[i].x / sum, rows[i].y / sum }, 0.0003);
	}
	ASSERT_OK(color_from_wavelength(380, &xy, &err), &err);
	assert_near(xy, (struct color_xy){ 0.1741, 0.0050 }, 0.0002);
	ASSERT_OK(color_from_wavelength(780, &xy, &err), &err);
	assert_near(xy, (struct color_xy){ 0.7347, 0.2653 }, 0.0001);
}

START_TEST(the_planckian_locus_and_its_normals_match_robertson)
{
	/* Robertson (1968): reciprocal megakelvin, u, v, and the slope of the isotherm. */
	static const double rows[][4] = {
		{ 40, 0.18293, 0.27407, -0.30470 },  { 100, 0.19032, 0.29326, -0.47888 },
		{ 150, 0.19962, 0.30921, -0.70471 }, { 250, 0.22511, 0.33439, -1.4512 },
		{ 400, 0.27218, 0.35407, -4.3633 },  { 500, 0.30505, 0.35907, -11.324 },
		{ 575, 0.32931, 0.36038, -40.770 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		for (int side = -1; side <= 1; side++) {
			double duv = side * COLOR_MAX_DUV, du = -duv / hypot(1, rows[i][3]);

			assert_near(white_at(1e6 / rows[i][0], duv),
				    from_uv(rows[i][1] + du, rows[i][2] + du * rows[i][3]),
				    0.00005);
		}
	}
}

START_TEST(illuminants_a_and_d65_are_where_the_cie_puts_them)
{
	double cct_k, duv;

	assert_near(white_at(2855.5, 0), (struct color_xy){ 0.44757, 0.40745 }, 0.00002);
	assert_near(white_at(6504, 0.0032), d65, 0.00005);
	ck_assert(color_to_cct(d65, &cct_k, &duv));
	ck_assert_double_eq_tol(cct_k, 6504, 2);
	ck_assert_double_eq_tol(duv, 0.0032, 0.00005);
}

START_TEST(every_white_reads_back_as_it_was_set)
{
	for (int i = 0; i <= 40; i++) {
		for (int j = -2; j <= 2; j++) {
			double set_k = COLOR_MIN_CCT_K +
				       (COLOR_MAX_CCT_K - COLOR_MIN_CCT_K) * (i * i * i / 64000.0);
			double set_duv = j * COLOR_MAX_DUV / 2, cct_k, duv;

			ck_assert(color_to_cct(white_at(set_k, set_duv), &cct_k, &duv));
			ck_assert_double_eq_tol(cct_k, set_k, 0.01);
			ck_assert_double_eq_tol(duv, set_duv, 1e-8);
		}
	}
}

START_TEST(saturated_colours_have_no_temperature)
{
	static const struct color_xy colours[] = {
		{ 0.30, 0.60 }, { 0.15, 0.06 }, { 0.70, 0.299 }, { 0.32, 0.15 }, { NAN, NAN },
	};
	double cct_k, duv;

	for (size_t i = 0; i < ARRAY_SIZE(colours); i++)
		ck_assert(!color_to_cct(colours[i], &cct_k, &duv));
}

START_TEST(numbers_out_of_range_are_refused_by_name)
{
	static const double bad[] = { -1, 25001, NAN, INFINITY };
	double level[CHANNELS];
	struct color_xy xy;
	struct error err;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		ck_assert_int_eq(color_from_wavelength(bad[i], &xy, &err), -EINVAL);
		ASSERT_HAS(err.text, "wavelength_nm must be from 380 to 780");
		ck_assert_int_eq(color_from_cct(bad[i], 0, &xy, &err), -EINVAL);
		ASSERT_HAS(err.text, "cct_k must be from 1667 to 25000");
		ck_assert_int_eq(color_from_cct(5000, bad[i], &xy, &err), -EINVAL);
		ASSERT_HAS(err.text, "duv must be");
		ck_assert_int_eq(color_solve(srgb, (struct color_xy){ 0.3, bad[i] }, level, &err),
				 -EINVAL);
		ASSERT_HAS(err.text, "xy");
	}
}

START_TEST(d65_from_srgb_gives_the_luminance_row_of_its_matrix)
{
	double level[CHANNELS];
	struct error err;

	ASSERT_OK(color_solve(srgb, (struct color_xy){ 0.3127, 0.3290 }, level, &err), &err);
	ck_assert_double_eq_tol(level[RED], 0.2126 / 0.7152, 0.0001);
	ck_assert_double_eq(level[GREEN], 1);
	ck_assert_double_eq_tol(level[BLUE], 0.0722 / 0.7152, 0.0001);

	struct color_primary mix = color_mix(srgb, (double[]){ 0.2126, 0.7152, 0.0722 });

	assert_near(mix.xy, d65, 0.0001);
	ck_assert_double_eq_tol(mix.lumens, 1, 1e-12);
}

START_TEST(any_mixture_is_solved_back_to_its_levels)
{
	struct color_primary primary[CHANNELS];
	uint64_t seed = 1;
	struct error err;

	for (int trial = 0; trial < 2000; trial++) {
		double set[CHANNELS], level[CHANNELS];

		for (int i = 0; i < CHANNELS; i++) {
			primary[i] =
				(struct color_primary){ srgb[i].xy, 1 + 99 * test_uniform(&seed) };
			set[i] = 0.01 + 0.99 * test_uniform(&seed);
		}
		set[trial % CHANNELS] = 1;
		ASSERT_OK(color_solve(primary, color_mix(primary, set).xy, level, &err), &err);
		for (int i = 0; i < CHANNELS; i++)
			REQUIRE(fabs(level[i] - set[i]) < 1e-9, "trial %d", trial);
	}
}

START_TEST(the_gamut_includes_its_edge_and_no_more)
{
	double level[CHANNELS];
	struct error err;

	ASSERT_OK(color_solve(srgb, (struct color_xy){ 0.64005, 0.33 }, level, &err), &err);
	ck_assert(level[RED] == 1 && level[GREEN] < 0.001 && level[BLUE] < 0.001);
	ck_assert_int_eq(color_solve(srgb, (struct color_xy){ 0.645, 0.33 }, level, &err), -EINVAL);
	ASSERT_HAS(err.text, "outside the gamut");
	ck_assert(level[RED] == 1);
}

START_TEST(absent_primaries_leave_a_line_or_a_point)
{
	struct color_primary primary[CHANNELS] = { srgb[RED], srgb[GREEN], { { NAN, NAN }, NAN } };
	const struct color_xy halfway = { 0.47, 0.465 };
	double level[CHANNELS];
	struct error err;

	/* Halfway in xy takes equal X + Y + Z, so lumens in the ratio of the two y. */
	ASSERT_OK(color_solve(primary, halfway, level, &err), &err);
	ck_assert_double_eq_tol(level[RED], 0.33 / 0.60, 1e-9);
	ck_assert(level[GREEN] == 1 && level[BLUE] == 0);
	ck_assert_int_eq(color_solve(primary, d65, level, &err), -EINVAL);

	primary[RED].lumens = 0;
	ASSERT_OK(color_solve(primary, srgb[GREEN].xy, level, &err), &err);
	ck_assert(level[RED] == 0 && level[GREEN] == 1 && level[BLUE] == 0);
	ck_assert_int_eq(color_solve(primary, halfway, level, &err), -EINVAL);
	assert_near(color_mix(primary, (double[]){ 1, 1, 1 }).xy, srgb[GREEN].xy, 1e-12);

	primary[GREEN].xy.y = 0;
	ck_assert_int_eq(color_solve(primary, d65, level, &err), -EINVAL);
	ASSERT_HAS(err.text, "no source has both a colour and lumens");
	ck_assert(isnan(color_mix(primary, (double[]){ 1, 1, 1 }).xy.x));
	ck_assert(isnan(color_mix(srgb, (double[]){ 0, 0, 0 }).xy.x));
}

START_TEST(degenerate_primaries_still_mix_what_they_can)
{
	const struct color_primary twins[CHANNELS] = { srgb[RED], srgb[GREEN], srgb[GREEN] };
	const struct color_primary in_line[CHANNELS] = {
		{ { 0.6, 0.3 }, 1 },
		{ { 0.4, 0.3 }, 5 },
		{ { 0.2, 0.3 }, 1 },
	};
	double level[CHANNELS];
	struct error err;

	ASSERT_OK(color_solve(twins, srgb[GREEN].xy, level, &err), &err);
	ck_assert_double_eq_tol(color_mix(twins, level).lumens, 2, 1e-9);
	ASSERT_OK(color_solve(in_line, (struct color_xy){ 0.3, 0.3 }, level, &err), &err);
	assert_near(color_mix(in_line, level).xy, (struct color_xy){ 0.3, 0.3 }, 1e-9);
	ck_assert_double_eq_tol(color_mix(in_line, level).lumens, 2, 1e-9);
	ck_assert_int_eq(color_solve(in_line, d65, level, &err), -EINVAL);
}

TESTS("color", the_spectral_locus_matches_the_cie_table_between_our_rows,
      the_planckian_locus_and_its_normals_match_robertson,
      illuminants_a_and_d65_are_where_the_cie_puts_them, every_white_reads_back_as_it_was_set,
      saturated_colours_have_no_temperature, numbers_out_of_range_are_refused_by_name,
      d65_from_srgb_gives_the_luminance_row_of_its_matrix, any_mixture_is_solved_back_to_its_levels,
      the_gamut_includes_its_edge_and_no_more, absent_primaries_leave_a_line_or_a_point,
      degenerate_primaries_still_mix_what_they_can)
