#include <errno.h>
#include <png.h>

#include "pattern/pattern.h"

#define MAX_WIDTH ((size_t)2048)

/* Each column of the picture is the mean of its share of the pattern, so none goes unseen. */
static int draw(const struct pattern_preview_source *source, uint8_t *grey, size_t width,
		struct error *err)
{
	for (size_t x = 0; x < width; x++) {
		size_t first = x * source->columns / width, end = (x + 1) * source->columns / width;
		uint32_t sum[PATTERN_PIXELS] = { 0 }, full = MAX(end - first, 1) * PATTERN_MAX_CODE;
		uint16_t codes[PATTERN_PIXELS];

		for (size_t index = first; index < end; index++) {
			int rc = source->get_column(source->arg, index, codes);

			if (rc < 0)
				return error_set(err, rc, "cannot read column %zu", index + 1);
			for (size_t y = 0; y < PATTERN_PIXELS; y++)
				sum[y] += MIN(codes[y], PATTERN_MAX_CODE);
		}
		for (size_t y = 0; y < PATTERN_PIXELS; y++)
			grey[y * width + x] = (sum[y] * UINT8_MAX + full / 2) / full;
	}
	return 0;
}

int pattern_preview(const struct pattern_preview_source *source, void **png, size_t *size,
		    struct error *err)
{
	if (source->columns == 0 || source->columns > PATTERN_MAX_COLUMNS)
		return error_set(err, -EINVAL, "a pattern has 1 to %d columns",
				 PATTERN_MAX_COLUMNS);

	png_image image = { .version = PNG_IMAGE_VERSION,
			    .width = MIN(source->columns, MAX_WIDTH),
			    .height = PATTERN_PIXELS,
			    .format = PNG_FORMAT_GRAY,
			    .flags = PNG_IMAGE_FLAG_FAST };
	png_alloc_size_t length = PNG_IMAGE_PNG_SIZE_MAX(image);
	AUTO_FREE uint8_t *grey = calloc(image.width, image.height);
	AUTO_FREE void *encoded = malloc(length);

	if (!grey || !encoded)
		return error_set(err, -ENOMEM, "out of memory");

	int rc = draw(source, grey, image.width, err);

	if (rc < 0)
		return rc;
	if (!png_image_write_to_memory(&image, encoded, &length, 0, grey, 0, NULL))
		return error_set(err, -EIO, "cannot encode the preview: %s", image.message);
	*png = encoded;
	*size = length;
	encoded = NULL;
	return 0;
}
