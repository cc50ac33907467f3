/* One SLM212 driver: its bus, its registers and its DACs (Appendices B and C). */
#pragma once

#include "sim/part.h"

#define SIM_DRIVERS 4
#define SIM_SLOPES 16
#define SIM_CODES 1024
/* A driver's 272 channels are written two to a bus cycle. */
#define SIM_CHANNEL_PAIRS 136

/* A driver's 12 bits of one serializer word (Table 3-2). */
#define SIM_LANE_DATA 0x3FFU
#define SIM_LANE_EN 0x400U
#define SIM_LANE_ALE 0x800U

/* The registers that shape a driver's output. */
struct sim_shape {
	uint16_t ecref;
	uint16_t slope[SIM_SLOPES];
};

struct sim_slm212 {
	struct sim_part *part;
	int index; /* 0 to 3 for U1 to U4 */

	int zip; /* of the bus cycle in progress; negative while words are dropped */
	int address;
	unsigned words; /* since the zip code */
	bool rested;	/* the last cycle was a wait state */

	uint16_t control, start, transfer;
	struct sim_shape shape;
	bool reshaped; /* for the owner to clear */

	size_t setup_step; /* how many of the 11 of Tables 3-5 and 3-6 are behind it */
	uint16_t slopes_written;
};

/* As it is when its supplies come. */
void sim_slm212_init(struct sim_slm212 *driver, struct sim_part *part, int index);

/*
 * One bus cycle, made of the lane's bits on two serializer clocks. Returns whether it wrote a
 * channel pair to `amplitude`, which holds the whole array in pixel order.
 */
bool sim_slm212_cycle(struct sim_slm212 *driver, unsigned first, unsigned second,
		      uint16_t *amplitude);
/* Whether a cycle that begins with `first` is the first data after an Amplitude 0 zip code. */
bool sim_slm212_opens_column(const struct sim_slm212 *driver, unsigned first);

/* The pair, counted from its lowest pixel, that a driver in mid-column writes next; else -1. */
int sim_slm212_next_pair(const struct sim_slm212 *driver);
/* Accounts for pairs that the caller stored itself. */
void sim_slm212_skip_pairs(struct sim_slm212 *driver, unsigned pairs);

/* Pixels are counted from 0 here. */
static inline int sim_driver_of_pixel(size_t pixel)
{
	return (pixel >= SIM_PIXELS / 2 ? 1 : 0) + (pixel % 2 ? 2 : 0);
}

size_t sim_slm212_pixel_of_channel_0(int index);

/* The settings that cancel this die's gain errors, which the factory put in the EEPROM. */
struct sim_shape sim_slm212_trim(int index);
/* The output for each code; it never falls as the code rises. */
void sim_slm212_output(int index, const struct sim_shape *shape, double vddah_v,
		       float output_v[SIM_CODES]);
