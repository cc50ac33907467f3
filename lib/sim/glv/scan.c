/* The scanning mirror. It keeps codes alone; their light is worked out when somebody looks. */
#include "sim/glv/scan.h"

#include <errno.h>
#include <string.h>

#define MAX_KEPT_COLUMNS 2048
#define STANDING_COLUMNS 64
#define COLUMN_BYTES (SIM_PIXELS * sizeof(uint16_t))

void sim_mirror_begin(struct sim_mirror *mirror, size_t columns, uint64_t packet)
{
	struct sim_sweep *next = &mirror->next;

	mirror->shown.end_packet = MIN(mirror->shown.end_packet, packet);
	if (next->columns && next->first_packet < packet && columns == 0) {
		next->end_packet = MIN(next->end_packet, packet);
		return;
	}
	free(next->code);
	*next = (struct sim_sweep){ .first_packet = packet, .end_packet = NEVER };
	if (columns == 0)
		return;
	next->kept = MIN(columns, MAX_KEPT_COLUMNS);
	next->code = calloc(next->kept, COLUMN_BYTES);
	/* Without the memory, the screen shows the ribbons as they stand. */
	next->columns = next->code ? columns : 0;
}

void sim_mirror_land(struct sim_mirror *mirror, uint64_t packet, const uint16_t *code,
		     const struct sim_drive *drive)
{
	struct sim_sweep *sweep = &mirror->shown;

	if (mirror->next.columns && packet >= mirror->next.first_packet) {
		free(sweep->code);
		*sweep = mirror->next;
		mirror->next = (struct sim_sweep){ 0 };
	}
	if (!sweep->columns || packet < sweep->first_packet || packet >= sweep->end_packet)
		return;

	uint64_t scaled = (packet - sweep->first_packet) % sweep->columns * sweep->kept;

	/* Of the columns that share a kept one, the first is drawn. */
	if (scaled % sweep->columns >= sweep->kept)
		return;
	memcpy(sweep->code + scaled / sweep->columns * SIM_PIXELS, code, COLUMN_BYTES);
	if (drive->vddah_v > 0)
		sweep->drive = *drive;
}

static void illuminate(struct sim_scan *scan, struct sim_ribbons *ribbons,
		       const struct sim_drive *drive)
{
	struct sim_optics optics;
	float light[SIM_PIXELS];

	sim_optics_init(&optics, ribbons, drive);
	for (size_t at = 0; at < scan->columns * SIM_PIXELS; at += SIM_PIXELS) {
		sim_optics_light(&optics, scan->code + at, light);
		for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++)
			scan->light[at + pixel] = (uint16_t)(light[pixel] * UINT16_MAX + 0.5F);
	}
}

int sim_mirror_copy(const struct sim_mirror *mirror, struct sim_ribbons *ribbons,
		    const uint16_t *standing, bool hold, struct sim_scan *scan)
{
	const struct sim_sweep *sweep = &mirror->shown;
	bool running = sweep->columns && sweep->end_packet == NEVER;
	bool held = sweep->columns && !running && hold;
	size_t columns = running || held ? sweep->kept : STANDING_COLUMNS;

	*scan = (struct sim_scan){ columns, malloc(columns * COLUMN_BYTES),
				   malloc(columns * COLUMN_BYTES) };
	if (!scan->code || !scan->light) {
		free(scan->code);
		free(scan->light);
		*scan = (struct sim_scan){ 0 };
		return -ENOMEM;
	}
	for (size_t at = 0; at < columns * SIM_PIXELS; at += SIM_PIXELS)
		memcpy(scan->code + at, running || held ? sweep->code + at : standing,
		       COLUMN_BYTES);
	illuminate(scan, ribbons, held ? &sweep->drive : &ribbons->drive);
	return 0;
}

void sim_mirror_free(struct sim_mirror *mirror)
{
	free(mirror->shown.code);
	free(mirror->next.code);
}
