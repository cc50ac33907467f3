/* A board that passes everything on to another, and first shows each bus or line operation. */
#pragma once

#include "sim/sim.h"

struct tap_op {
	enum { TAP_TRANSFER, TAP_SET, TAP_GET, TAP_EDGES } kind;
	enum sim_part_id part; /* of a transfer */
	enum hal_role role;    /* of any other kind */
	bool active;	       /* what a line is set to */
	bool reads;	       /* an I2C transfer begins with a read */
};

struct hal_tap {
	struct hal hal;
	struct hal *inner;
	/* Returns 0 to let the operation happen, its failure, or 1 to make a line read as active.
	 */
	int (*before)(struct hal_tap *tap, const struct tap_op *op);
	const char *absent; /* a bus or line of this name will not open; NULL for none */
};

void hal_tap_init(struct hal_tap *tap, struct hal *inner,
		  int (*before)(struct hal_tap *tap, const struct tap_op *op));
