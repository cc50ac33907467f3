/* The [glv] section of the configuration. A plain value: copy it by assignment. */
#pragma once

#include "base/param.h"

#define GLV_PIXELS 1088
#define GLV_MAX_CODE 1023
#define GLV_DRIVERS 4 /* the SLM212s, U1 to U4 */
#define GLV_SLOPES 16
#define GLV_MAX_BUS_HZ 80000 /* section 3.2.3.1 */

enum glv_timing { GLV_SIMPLE, GLV_ADVANCED };
enum glv_byte_order { GLV_HIGH_FIRST, GLV_LOW_FIRST };

struct glv_config {
	char bus[PARAM_TEXT_MAX];
	char downlink[PARAM_TEXT_MAX];
	char reset_gpio[PARAM_TEXT_MAX];
	char ready_gpio[PARAM_TEXT_MAX];
	char hv_enable_gpio[PARAM_TEXT_MAX];
	char ds_opt_gpio[PARAM_TEXT_MAX];
	int serializer_clock_hz;
	int timing;
	int order;
	int max_code;
	int max_write_bytes;
	double max_vddah_v;		  /* may only lower the EEPROM's limit; NAN leaves it */
	double vddah_v, common_v, bias_v; /* NAN is the EEPROM's default */

	/* How the module is stepped, and its health read and judged. */
	double max_step_v;
	int ready_timeout_ms;
	int adc_byte_order;
	double rail_tolerance; /* of the 5 V, 24 V and 3.3 V rails, as a share */
	double drive_tolerance_v;
	double max_v5_current_ma, max_vh_current_ma, max_vddx_current_ma, max_vdda_current_ma;
};

/* Everything but the pixel's code that sets the voltage across a ribbon. */
struct glv_drive {
	double vddah_v, common_v, bias_v;
	uint16_t slope[GLV_DRIVERS][GLV_SLOPES];
	uint16_t ecref[GLV_DRIVERS];
};

extern const struct param glv_params[];

/*
 * With a simulated bus, makes the absent lines and downlink "sim" too. The error begins with the
 * key to mend: "glv.downlink: ...".
 */
MUST_CHECK int glv_config_check(struct glv_config *config, struct error *err);
