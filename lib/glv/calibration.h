/* What measuring the array has shown of each pixel: the three steps of section 3.1.7. */
#pragma once

#include "glv/config.h"

/* A response has this many equal steps of light, and its codes this many fractional bits. */
#define GLV_RESPONSE_STEPS 512
#define GLV_RESPONSE_FRACTION_BITS 6

#define GLV_MAX_TABLE_ENTRIES 65536
/* A sweep may repeat codes, so it may have more samples than there are codes. */
#define GLV_MAX_SAMPLES 4096
#define GLV_MAX_SHEET_VALUES ((size_t)(GLV_PIXELS + 1) * (GLV_MAX_SAMPLES + 1))

/* The stored form holds these numbers. */
enum glv_pixel_state {
	GLV_PIXEL_ROLLS_OVER = 0,
	GLV_PIXEL_FALLS_SHORT = 1, /* the sweep ended before its rollover */
	GLV_PIXEL_SNAPPED = 2,	   /* its light stopped dead, as at snap-down */
	GLV_PIXEL_DEAD = 3,	   /* no usable response; everything else about it is 0 */
	GLV_PIXEL_STATES,
};

struct glv_response {
	enum glv_pixel_state state;
	uint16_t rollover_code; /* or the code that came nearest */
	uint16_t limit_code;
	uint16_t swing; /* the light between rest and rollover; the largest is UINT16_MAX */
	/* The codes that take the light from rest to rollover in equal steps. They never fall. */
	uint16_t code[GLV_RESPONSE_STEPS + 1];
};

/* What a calibration holds for. */
struct glv_conditions {
	struct glv_drive drive;
	double lumens;	  /* NAN where unknown */
	double level_sum; /* of the three channels' levels, each 0 to 1; NAN where unknown */
};

/* A plain value of 1.3 MB, so it belongs on the heap. All zero is an empty one. */
struct glv_calibration {
	struct glv_conditions conditions;
	size_t curves;	 /* that were measured: 1 for the whole array, GLV_PIXELS, or 0 */
	int order;	 /* that they were measured in */
	bool flat_field; /* every pixel's full level is the weakest live pixel's */
	struct glv_response response[GLV_PIXELS];
	size_t table_entries; /* of a user's table from level to code, or 0 */
	uint16_t table[GLV_MAX_TABLE_ENTRIES];
};

/* An uploaded table of numbers, row by row. */
struct glv_sheet {
	size_t rows, columns;
	const float *value;
};

struct glv_fit_options {
	int order;     /* 0, 1, or PARAM_UNSET for what the curves show */
	int last_code; /* of a sweep that lists no codes; PARAM_UNSET is GLV_MAX_CODE */
};

/*
 * Fits intensity against code, in place of any earlier curves and table. It leaves `conditions`
 * and `flat_field` alone. After a failure the calibration is of no use.
 */
MUST_CHECK int glv_calibration_fit(struct glv_calibration *calibration,
				   const struct glv_sheet *sheet,
				   const struct glv_fit_options *options, struct warnings *warnings,
				   struct error *err);

/*
 * Takes codes for evenly spaced levels, and keeps the measured limits. A failure changes nothing.
 */
MUST_CHECK int glv_calibration_set_table(struct glv_calibration *calibration,
					 const struct glv_sheet *sheet, struct error *err);

/* Whether the sheet is one list of whole numbers that could all be codes. */
bool glv_sheet_looks_like_table(const struct glv_sheet *sheet);

/* The swing of the weakest live pixel. */
uint16_t glv_calibration_least_swing(const struct glv_calibration *calibration);
/* The lowest VDDAH at which every live pixel rolls over by code 1023. NAN if that is not known. */
double glv_calibration_lowest_vddah_v(const struct glv_calibration *calibration);

/* Adds what an operator should know for as long as the calibration is in force. */
void glv_calibration_warn(const struct glv_calibration *calibration, struct warnings *warnings);
/* Warns if this is more light than was measured at: by lumens, or else by the sum of levels. */
void glv_conditions_warn_of_light(const struct glv_conditions *conditions, double lumens,
				  double level_sum, struct warnings *warnings);

/*
 * The stored form, which docs/calibration.md describes, has no checksum. The caller frees *bytes.
 */
MUST_CHECK int glv_calibration_encode(const struct glv_calibration *calibration, uint8_t **bytes,
				      size_t *size);
/* Refuses anything but a whole and sound calibration. The caller frees *calibration. */
MUST_CHECK int glv_calibration_decode(const uint8_t *bytes, size_t size,
				      struct glv_calibration **calibration, struct error *err);
