/*
 * PNG, a row at a time. An interlaced image spreads each row over seven passes that follow one
 * another in the file. A decoder for each pass, wound on to where its pass begins, gives whole rows
 * in order, for twice the decoding and no copy of the image.
 */
#include <png.h>

#include "pattern/grid.h"

/* What a row may take of the file, beyond twice its own size. */
#define ROW_SLACK_BYTES ((size_t)256 << 10)

struct decoder {
	FILE *file;
	uint64_t allowance; /* of bytes that may yet be read */
	png_structp png;
	png_infop info;
};

struct image {
	struct decoder decoder[PNG_INTERLACE_ADAM7_PASSES];
	int passes;
	uint32_t width, height;
	unsigned channels, sample_bytes;
	uint8_t *row;
	uint16_t *grey;
	struct error *err;
};

/* The pixels of one pass. */
struct lattice {
	uint32_t top, left, row_step, column_step;
};

static struct lattice pass_lattice(const struct image *image, int pass)
{
	if (image->passes == 1)
		return (struct lattice){ 0, 0, 1, 1 };
	return (struct lattice){ PNG_PASS_START_ROW(pass), PNG_PASS_START_COL(pass),
				 PNG_PASS_ROW_OFFSET(pass), PNG_PASS_COL_OFFSET(pass) };
}

static bool pass_has_row(const struct image *image, const struct lattice *lattice, uint32_t y)
{
	return lattice->left < image->width && y % lattice->row_step == lattice->top;
}

static void on_error(png_structp png, const char *message)
{
	struct image *image = png_get_error_ptr(png);

	error_format(image->err, NULL, "the PNG is damaged (%s); save it again", message);
	png_longjmp(png, 1);
}

static void on_warning(png_structp png, const char *message)
{
	(void)png;
	(void)message;
}

static void on_read(png_structp png, png_bytep data, size_t size)
{
	struct decoder *decoder = png_get_io_ptr(png);

	if (size > decoder->allowance)
		png_error(png, "it holds more data than its size allows");
	decoder->allowance -= size;
	if (fread(data, 1, size, decoder->file) != size)
		png_error(png, "it is cut short");
}

/* Every call into libpng that can fail goes through here. */
static int attempt(struct image *image, int pass, void (*step)(struct image *, struct decoder *))
{
	/* NOLINTNEXTLINE(cert-err52-cpp): libpng has no other way to report an error */
	if (setjmp(png_jmpbuf(image->decoder[pass].png)))
		return -EINVAL;
	step(image, &image->decoder[pass]);
	return 0;
}

static void read_header(struct image *image, struct decoder *decoder)
{
	decoder->allowance = UINT64_MAX;
	png_set_read_fn(decoder->png, decoder, on_read);
	/* The sink judges the size, and explains it better. */
	png_set_user_limits(decoder->png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
	/* Skips all but the pixels, palette and transparency, so nothing else is inflated. */
	png_set_keep_unknown_chunks(decoder->png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
	png_read_info(decoder->png, decoder->info);
	image->width = png_get_image_width(decoder->png, decoder->info);
	image->height = png_get_image_height(decoder->png, decoder->info);
	image->sample_bytes = png_get_bit_depth(decoder->png, decoder->info) == 16 ? 2 : 1;
	image->passes = png_get_interlace_type(decoder->png, decoder->info) == PNG_INTERLACE_NONE
				? 1
				: PNG_INTERLACE_ADAM7_PASSES;
}

/* Palettes become colours, grey below 8 bits becomes 8 bits, and tRNS becomes alpha. */
static void start_rows(struct image *image, struct decoder *decoder)
{
	png_set_expand(decoder->png);
	png_read_update_info(decoder->png, decoder->info);
	image->channels = png_get_channels(decoder->png, decoder->info);
}

/*
 * With the last row, libpng inflates whatever follows it, which could be a thousand times the file.
 */
static void read_row(struct image *image, struct decoder *decoder)
{
	decoder->allowance = 2 * png_get_rowbytes(decoder->png, decoder->info) + ROW_SLACK_BYTES;
	png_read_row(decoder->png, image->row, NULL);
}

static void skip_earlier_passes(struct image *image, struct decoder *decoder)
{
	for (int pass = 0; pass < decoder - image->decoder; pass++) {
		struct lattice lattice = pass_lattice(image, pass);

		for (uint32_t y = 0; y < image->height; y++)
			if (pass_has_row(image, &lattice, y))
				read_row(image, decoder);
	}
}

static int open_decoder(struct image *image, int pass, const struct grid_input *input)
{
	struct decoder *decoder = &image->decoder[pass];

	decoder->file = grid_input_open(input);
	decoder->png = png_create_read_struct(PNG_LIBPNG_VER_STRING, image, on_error, on_warning);
	decoder->info = png_create_info_struct(decoder->png);
	if (!decoder->file || !decoder->info)
		return error_set(image->err, -ENOMEM, "out of memory");
	return attempt(image, pass, read_header);
}

static void release(struct image *image)
{
	for (size_t i = 0; i < ARRAY_SIZE(image->decoder); i++) {
		png_destroy_read_struct(&image->decoder[i].png, &image->decoder[i].info, NULL);
		cleanup_fclose(&image->decoder[i].file);
	}
	free(image->row);
	free(image->grey);
}

static uint32_t full_scale(const struct image *image)
{
	return image->sample_bytes == 2 ? UINT16_MAX : UINT8_MAX;
}

static uint32_t sample(const struct image *image, const uint8_t *pixel, size_t channel)
{
	if (image->sample_bytes == 1)
		return pixel[channel];
	return pixel[2 * channel] << 8 | pixel[2 * channel + 1];
}

/* ITU-R BT.601 luma with weights in 16 bits, laid over black. */
static uint16_t grey_of(const struct image *image, const uint8_t *pixel)
{
	uint32_t grey = sample(image, pixel, 0), full = full_scale(image);

	if (image->channels >= 3)
		grey = (grey * 19595 + sample(image, pixel, 1) * 38470 +
			sample(image, pixel, 2) * 7471 + 0x8000) >>
		       16;
	if (image->channels % 2 == 0)
		grey = (grey * sample(image, pixel, image->channels - 1) + full / 2) / full;
	return grey;
}

static int gather_row(struct image *image, uint32_t y)
{
	for (int pass = 0; pass < image->passes; pass++) {
		struct lattice lattice = pass_lattice(image, pass);
		const uint8_t *pixel = image->row;

		if (!pass_has_row(image, &lattice, y))
			continue;
		if (attempt(image, pass, read_row) < 0)
			return -EINVAL;
		for (uint32_t x = lattice.left; x < image->width; x += lattice.column_step) {
			image->grey[x] = grey_of(image, pixel);
			pixel += image->channels * image->sample_bytes;
		}
	}
	return 0;
}

static int start_passes(struct image *image, const struct grid_input *input)
{
	int rc = 0;

	image->row = calloc(image->width, 4 * image->sample_bytes);
	image->grey = calloc(image->width, sizeof(*image->grey));
	if (!image->row || !image->grey)
		return error_set(image->err, -ENOMEM, "out of memory");
	for (int pass = 0; rc == 0 && pass < image->passes; pass++) {
		if (pass > 0)
			rc = open_decoder(image, pass, input);
		if (rc == 0)
			rc = attempt(image, pass, start_rows);
		if (rc == 0)
			rc = attempt(image, pass, skip_earlier_passes);
	}
	return rc;
}

static int read_png(const struct grid_input *input, FILE *file, struct grid_sink *sink,
		    struct error *err)
{
	CLEANUP(release) struct image image = { .err = err };
	int rc = open_decoder(&image, 0, input);

	(void)file;
	if (rc < 0)
		return rc;

	const struct grid_shape shape = { .kind = GRID_IMAGE,
					  .height = image.height,
					  .width = image.width,
					  .full_scale = full_scale(&image) };

	rc = sink->begin(sink, &shape, err);
	if (rc == 0)
		rc = start_passes(&image, input);
	for (uint32_t y = 0; rc == 0 && y < image.height; y++) {
		rc = gather_row(&image, y);
		for (uint32_t x = 0; rc == 0 && x < image.width; x++)
			rc = grid_locate(sink->put(sink, image.grey[x], err), y + 1, x + 1, err);
	}
	return rc;
}

const struct grid_format grid_png = { "png", read_png };
