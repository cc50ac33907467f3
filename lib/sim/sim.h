/*
 * A simulated board: models of the parts behind the same interfaces as Linux. The models come
 * from the datasheets and share nothing with the drivers. Every function is thread-safe.
 */
#pragma once

#include "hal/hal.h"

#define SIM_PIXELS 1088

/* A laser or LED, as it is when new and at 25 C. */
struct sim_source {
	int output; /* the output that it hangs on, by the datasheet's number; -1 for none */
	double threshold_ma;
	double max_current_ma; /* more than this is a violation */
	double lumens;	       /* at max_current_ma */
	double photodiode_ua;  /* at max_current_ma */
	double x, y;
	/* Of its output's DACs, as measured on this part; 0 where only the datasheet tells. */
	double color_full_scale_ma, threshold_full_scale_ma;
};

struct sim_light_config {
	const char *chip; /* NULL for a board without one */
	int i2c_address;  /* for a chip whose datasheet gives none */
	struct hal_spi_config spi;
	struct hal_spi_frame spi_frame;
	struct sim_source source[CHANNELS];
	bool simultaneous;	     /* the display controller lights the outputs together */
	bool answers_while_disabled; /* where the datasheet does not say */
	double field_us;	     /* how long each output's field lasts; 0 for 1/180 s */
};

struct sim_glv_config {
	bool present;
	double serializer_clock_hz;
	int order;	   /* the diffraction order that reaches the screen */
	double gap_spread; /* of the ribbons' gap from pixel to pixel: 0.03 is +-3 % */
	uint32_t seed;
};

struct sim_config {
	struct sim_light_config light;
	struct sim_glv_config glv;
	double vsync_hz;
	int supply_count; /* the parts have power while all these lines are active */
	bool threaded;	  /* another thread can heal a fault, so one may block its caller */
};

struct sim;

/* The clock must outlive the simulator, and every handle must be closed before sim_free(). */
MUST_CHECK int sim_new(const struct sim_config *config, struct hal_clock *clock, struct sim **sim,
		       struct error *err);
void sim_free(struct sim *sim);
struct hal *sim_hal(struct sim *sim);

/* Makes the edges that are due, such as vsync's, and returns when to be called again. */
uint64_t sim_poll(struct sim *sim);

/* What the models hold. */

struct sim_light_state {
	bool emitting;
	double current_ma[CHANNELS];	  /* while each output's field is on */
	double peak_current_ma[CHANNELS]; /* the most that an edge could have latched */
	double lumens;
	double x, y; /* NAN while dark */
	double die_c, source_c;
};

struct sim_glv_state {
	bool low_voltage, high_voltage;
	double vddah_v, common_v, bias_v;
	uint64_t columns; /* strobes so far */
	uint16_t code[SIM_PIXELS];
	float light[SIM_PIXELS]; /* share of the incident light in the configured order */
	unsigned snapped_pixels;
};

/* Each returns false where the board lacks the part. */
bool sim_get_light(struct sim *sim, struct sim_light_state *state);
bool sim_get_glv(struct sim *sim, struct sim_glv_state *state);
void sim_reset_peaks(struct sim *sim);
/* The logical level of a line: 1, 0, or -1 while nobody drives it. */
int sim_get_line(struct sim *sim, enum hal_role role);

enum sim_view {
	SIM_VIEW_SCREEN, /* 8-bit sRGB, as an eye would see the screen */
	SIM_VIEW_LIGHT,	 /* 16-bit grey, linear in the share of light that each pixel passes */
	SIM_VIEW_CODES,	 /* 16-bit grey, the codes that the SLM212s latched */
};

/*
 * Draws the scan in progress as a PNG, which the caller frees. With no scan it draws the ribbons
 * as they stand, or with `hold` the last scan.
 */
MUST_CHECK int sim_draw_screen(struct sim *sim, enum sim_view view, bool hold, void **png,
			       size_t *size, struct error *err);

/* Whatever a datasheet forbids and a model saw done. The first few are kept; all are counted. */

#define SIM_MAX_VIOLATIONS 32

struct sim_violations {
	size_t count;
	char text[SIM_MAX_VIOLATIONS][200];
};

void sim_get_violations(struct sim *sim, struct sim_violations *violations);

/* Fault injection. */

struct sim_fault {
	const char *name;
	const char *help;	   /* says what `value` means, where there is one */
	double fallback, min, max; /* of the value; all 0 where it takes none */
};

/* The faults that this board can have; NULL past the last. */
const struct sim_fault *sim_fault_at(struct sim *sim, size_t index);
bool sim_fault_is_active(struct sim *sim, const char *name);
/* A value of NAN is the fallback. The fault lasts until it is healed. */
MUST_CHECK int sim_inject(struct sim *sim, const char *name, double value, struct error *err);
/* Heals one fault, or all for NULL. What a chip latched stays latched. */
MUST_CHECK int sim_heal(struct sim *sim, const char *name, struct error *err);

enum sim_part_id { SIM_LIGHT, SIM_GLV, SIM_PARTS };

/*
 * Lets `skip` of a part's bus transfers pass, and fails the next `count`. A failed transfer of
 * several messages delivers the first half of them.
 */
void sim_fail_transfers(struct sim *sim, enum sim_part_id part, uint64_t skip, uint64_t count);
uint64_t sim_count_transfers(struct sim *sim, enum sim_part_id part);
