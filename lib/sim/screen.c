/* Draws a scan as a PNG: a column for each of the scan's, and pixel 1 on top. */
#include "sim/part.h"

#include <errno.h>
#include <math.h>
#include <png.h>

/* Light is looked up by its top bits; the darkest step is under one of sRGB's. */
#define SHADE_SHIFT 4
#define SHADES ((UINT16_MAX >> SHADE_SHIFT) + 1)

struct picture {
	const struct sim_scan *scan;
	enum sim_view view;
	uint8_t shade[SHADES][CHANNELS];
	uint8_t row[];
};

/* The light's colour in linear sRGB, with its strongest channel at the light's share of full. */
static void tint_of(const struct sim_light_state *light, double full_lumens, double tint[CHANNELS])
{
	/* IEC 61966-2-1 */
	static const double from_xyz[CHANNELS][3] = { { 3.2406, -1.5372, -0.4986 },
						      { -0.9689, 1.8758, 0.0415 },
						      { 0.0557, -0.2040, 1.0570 } };
	double strongest = 0;

	for (int channel = 0; channel < CHANNELS; channel++)
		tint[channel] = light ? 0 : 1;
	if (!light || !light->emitting || !(light->lumens > 0 && full_lumens > 0))
		return;
	for (int channel = 0; channel < CHANNELS; channel++) {
		const double *row = from_xyz[channel];

		/* A laser's colour lies outside sRGB, and is clipped to it. */
		tint[channel] = fmax(0, row[0] * light->x + row[1] * light->y +
						row[2] * (1 - light->x - light->y));
		strongest = fmax(strongest, tint[channel]);
	}
	for (int channel = 0; channel < CHANNELS && strongest > 0; channel++)
		tint[channel] *= fmin(light->lumens / full_lumens, 1) / strongest;
}

static uint8_t to_srgb(double linear)
{
	double encoded =
		linear <= 0.0031308 ? 12.92 * linear : 1.055 * pow(linear, 1 / 2.4) - 0.055;

	return (uint8_t)lround(encoded * UINT8_MAX);
}

static void mix_shades(struct picture *picture, const double tint[CHANNELS])
{
	for (int shade = 0; shade < SHADES; shade++)
		for (int channel = 0; channel < CHANNELS; channel++)
			picture->shade[shade][channel] =
				to_srgb(tint[channel] * shade / (SHADES - 1));
}

static void fill_row(struct picture *picture, size_t pixel)
{
	const struct sim_scan *scan = picture->scan;
	const uint16_t *values = picture->view == SIM_VIEW_CODES ? scan->code : scan->light;
	uint8_t *out = picture->row;

	for (size_t column = 0; column < scan->columns; column++) {
		uint16_t value = values[column * SIM_PIXELS + pixel];

		if (picture->view == SIM_VIEW_SCREEN) {
			for (int channel = 0; channel < CHANNELS; channel++)
				*out++ = picture->shade[value >> SHADE_SHIFT][channel];
		} else {
			png_save_uint_16(out, value);
			out += sizeof(value);
		}
	}
}

static void write_image(png_structp png, png_infop info, struct picture *picture)
{
	bool screen = picture->view == SIM_VIEW_SCREEN;

	png_set_IHDR(png, info, (png_uint_32)picture->scan->columns, SIM_PIXELS, screen ? 8 : 16,
		     screen ? PNG_COLOR_TYPE_RGB : PNG_COLOR_TYPE_GRAY, PNG_INTERLACE_NONE,
		     PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
	if (screen)
		png_set_sRGB(png, info, PNG_sRGB_INTENT_PERCEPTUAL);
	/* A dashboard asks again and again, so speed counts for more than size. */
	png_set_compression_level(png, 1);
	png_set_filter(png, PNG_FILTER_TYPE_BASE, PNG_FILTER_SUB);
	png_write_info(png, info);
	for (size_t pixel = 0; pixel < SIM_PIXELS; pixel++) {
		fill_row(picture, pixel);
		png_write_row(png, picture->row);
	}
	png_write_end(png, NULL);
}

/* libpng reports a failure by longjmp(), so this frame holds nothing that changes. */
static bool try_write(png_structp png, png_infop info, FILE *file, struct picture *picture)
{
	if (setjmp(png_jmpbuf(png)))
		return false;
	png_init_io(png, file);
	write_image(png, info, picture);
	return true;
}

static bool write_png(FILE *file, struct picture *picture)
{
	png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, NULL, NULL);
	png_infop info = png_create_info_struct(png);
	bool written = info && try_write(png, info, file, picture);

	png_destroy_write_struct(&png, &info);
	return written;
}

int sim_screen_encode(const struct sim_scan *scan, const struct sim_light_state *light,
		      double full_lumens, enum sim_view view, void **png, size_t *size,
		      struct error *err)
{
	AUTO_FREE struct picture *picture = malloc(sizeof(*picture) + scan->columns * CHANNELS);
	char *bytes = NULL;
	FILE *file = picture ? open_memstream(&bytes, size) : NULL;
	double tint[CHANNELS];

	if (!file)
		return error_set(err, -ENOMEM, "out of memory");
	picture->scan = scan;
	picture->view = view;
	if (view == SIM_VIEW_SCREEN) {
		tint_of(light, full_lumens, tint);
		mix_shades(picture, tint);
	}

	bool written = write_png(file, picture);

	if (fclose(file) != 0 || !written) {
		free(bytes);
		return error_set(err, -ENOMEM, "out of memory while drawing the screen");
	}
	*png = bytes;
	return 0;
}
