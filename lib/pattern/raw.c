/* Bare u16 little-endian values: column after column, or with axis=y, pixel after pixel. */
#include <inttypes.h>

#include "pattern/binary.h"

static int read_raw(const struct grid_input *input, FILE *file, struct grid_sink *sink,
		    struct error *err)
{
	const struct binary_type u16 = { 'u', 2 };
	size_t columns = MIN(input->size / PATTERN_COLUMN_BYTES, UINT32_MAX);
	bool by_pixel = sink->options->axis == PATTERN_AXIS_Y;
	const struct grid_shape shape = {
		.height = by_pixel ? PATTERN_PIXELS : columns,
		.width = by_pixel ? columns : PATTERN_PIXELS,
		.full_scale = PATTERN_FULL_LEVEL,
	};

	if (input->size % PATTERN_COLUMN_BYTES)
		return error_set(err, -EINVAL,
				 "raw data is whole columns of %zu bytes (%d u16 little-endian), "
				 "and %" PRIu64 " bytes is not; with curl, use --data-binary or -T",
				 PATTERN_COLUMN_BYTES, PATTERN_PIXELS, input->size);
	return binary_read(input, file, &u16, &shape, sink, err);
}

const struct grid_format grid_raw = { "raw", read_raw };
