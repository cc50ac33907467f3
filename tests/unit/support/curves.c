#include "curves.h"

#include "test.h"

#define DETECTOR_OFFSET 30000
#define DETECTOR_SWING 2000
#define STUCK_LIGHT 0.6

double curves_light(double rollover, int code)
{
	return pow(sin(M_PI / 2 * pow(code / rollover, 2)), 2);
}

double curves_normal(uint64_t *seed)
{
	double radius = sqrt(-2 * log(1 - test_uniform(seed)));

	return radius * cos(2 * M_PI * test_uniform(seed));
}

struct curves *curves_new(size_t pixels, int step)
{
	struct curves *curves = malloc(sizeof(*curves));

	*curves = (struct curves){ pixels, step, GLV_MAX_CODE, .order = 1 };
	for (int i = 0; i < GLV_PIXELS; i++) {
		curves->rollover[i] = 760 + 80.0 * i / (GLV_PIXELS - 1);
		curves->gain[i] = 1;
	}
	return curves;
}

float *curves_measure(const struct curves *curves, struct glv_sheet *sheet)
{
	size_t rows = curves->last_code / curves->step + 1;
	float *values = malloc(rows * (curves->pixels + 1) * sizeof(*values)), *at = values;
	uint64_t seed = 7;

	for (int code = 0; code <= curves->last_code; code += curves->step) {
		*at++ = (float)code;
		for (size_t i = 0; i < curves->pixels; i++) {
			bool stuck = curves->snap_code[i] && code >= curves->snap_code[i];
			double light =
				stuck ? STUCK_LIGHT : curves_light(curves->rollover[i], code);

			light = curves->gain[i] * (curves->order ? light : 1 - light) +
				curves->noise * curves_normal(&seed);
			*at++ = (float)(DETECTOR_OFFSET + DETECTOR_SWING * light);
		}
	}
	*sheet = (struct glv_sheet){ rows, curves->pixels + 1, values };
	return values;
}

struct glv_calibration *curves_fit_sheet(const struct glv_sheet *sheet)
{
	const struct glv_fit_options options = { PARAM_UNSET, PARAM_UNSET };
	struct glv_calibration *calibration = calloc(1, sizeof(*calibration));
	struct warnings warnings = { 0 };
	struct error err;

	calibration->flat_field = true;
	ASSERT_OK(glv_calibration_fit(calibration, sheet, &options, &warnings, &err), &err);
	return calibration;
}

struct glv_calibration *curves_fit(const struct curves *curves)
{
	struct glv_sheet sheet;
	AUTO_FREE float *values = curves_measure(curves, &sheet);

	return curves_fit_sheet(&(struct glv_sheet){ sheet.rows, sheet.columns, values });
}
