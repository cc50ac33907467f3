/* The scanning mirror: where on the screen each strobed packet lands. */
#pragma once

#include "sim/glv/ribbons.h"

/* One run of the mirror at one width. Packets are numbered as they arrive. */
struct sim_sweep {
	size_t columns; /* 0 for none */
	size_t kept;
	uint16_t *code;			   /* SIM_PIXELS for each kept column */
	uint64_t first_packet, end_packet; /* the end is NEVER while it runs */
	struct sim_drive drive;		   /* when a column last landed with the high voltage on */
};

/* With advanced timing a sweep's last packet is strobed after the next sweep was announced. */
struct sim_mirror {
	struct sim_sweep shown, next;
};

/* From packet number `packet` on, each sweep is `columns` wide; 0 ends the scan. */
void sim_mirror_begin(struct sim_mirror *mirror, size_t columns, uint64_t packet);
void sim_mirror_land(struct sim_mirror *mirror, uint64_t packet, const uint16_t *code,
		     const struct sim_drive *drive);
/* `standing` is the codes that the ribbons hold now. */
MUST_CHECK int sim_mirror_copy(const struct sim_mirror *mirror, struct sim_ribbons *ribbons,
			       const uint16_t *standing, bool hold, struct sim_scan *scan);
void sim_mirror_free(struct sim_mirror *mirror);
