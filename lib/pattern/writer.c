/*
 * Lines that run across the columns are transposed inside the output file, which never grows
 * beyond its final size. The file is cut into blocks of columns. Each band of pixels is dealt out
 * to the blocks as it arrives, so that a block holds its own values, though pixel by pixel. At the
 * end each block is read, turned and written back.
 */
#include "pattern/writer.h"

#include <endian.h>
#include <errno.h>
#include <string.h>

#include "pattern/fit.h"

#define BLOCK_COLUMNS ((size_t)256)
#define BAND_PIXELS ((size_t)32)

_Static_assert(PATTERN_PIXELS % BAND_PIXELS == 0, "the last band must be whole");

struct writer {
	struct writer_layout layout;
	struct pattern_output output;
	struct fit fit;
	size_t lines;
	uint16_t *block;

	/* Only for transposing. */
	size_t pixel;	    /* the one being summed */
	bool summing;	    /* it has had its first sample */
	uint16_t *previous; /* the line before this one */
	uint16_t *band;	    /* a tile of BAND_PIXELS rows for each block; at the end, one block */
	uint32_t sum[];
};

struct writer *writer_new(const struct writer_layout *layout, const struct pattern_output *output)
{
	size_t across = layout->lines_are_columns ? 0 : layout->columns;
	size_t block = MIN(layout->columns, BLOCK_COLUMNS) * PATTERN_PIXELS;
	size_t band = across ? MAX(across * BAND_PIXELS, block) : 0;
	struct writer *writer = calloc(1, sizeof(*writer) + across * sizeof(uint32_t) +
						  (block + across + band) * sizeof(uint16_t));

	if (!writer)
		return NULL;
	writer->layout = *layout;
	writer->output = *output;
	writer->block = (uint16_t *)(writer->sum + across);
	writer->previous = writer->block + block;
	writer->band = writer->previous + across;
	fit_init(&writer->fit, layout->samples, layout->scale);
	return writer;
}

static off_t file_offset(const struct writer *writer, size_t value_index)
{
	return writer->output.offset + (off_t)(value_index * sizeof(uint16_t));
}

/* A quota or a limit on file size is, to the user, a full disk. */
static int store_failed(struct error *err)
{
	int rc = error_errno(err, "cannot store the pattern");

	return rc == -EDQUOT || rc == -EFBIG ? -ENOSPC : rc;
}

static int store(const struct writer *writer, size_t value_index, const uint16_t *values,
		 size_t count, struct error *err)
{
	size_t size = count * sizeof(*values);

	for (size_t done = 0; done < size;) {
		ssize_t written = TEMP_FAILURE_RETRY(
			pwrite(writer->output.fd, (const char *)values + done, size - done,
			       file_offset(writer, value_index) + (off_t)done));

		if (written <= 0)
			return store_failed(err);
		done += written;
	}
	return 0;
}

static int put_column(struct writer *writer, const uint16_t *line, struct error *err)
{
	size_t slot = writer->lines % BLOCK_COLUMNS;
	uint16_t *column = writer->block + slot * PATTERN_PIXELS;

	for (size_t pixel = 0; pixel < PATTERN_PIXELS; pixel++) {
		const struct fit_span *span = &writer->fit.span[pixel];
		uint32_t sum = 0;

		for (size_t i = span->first; i <= span->last; i++)
			sum += line[i] * fit_weight(span, i);
		column[pixel] = htole16(fit_mean(&writer->fit, sum));
	}
	if (slot + 1 < BLOCK_COLUMNS && writer->lines + 1 < writer->layout.columns)
		return 0;
	return store(writer, (writer->lines - slot) * PATTERN_PIXELS, writer->block,
		     (slot + 1) * PATTERN_PIXELS, err);
}

static void add_line(struct writer *writer, const uint16_t *line, uint32_t weight)
{
	for (size_t i = 0; i < writer->layout.columns; i++)
		writer->sum[i] += line[i] * weight;
}

/* Moves the finished sums into the band, and a finished band into the file. */
static int end_pixel(struct writer *writer, struct error *err)
{
	size_t row = writer->pixel % BAND_PIXELS;

	for (size_t first = 0; first < writer->layout.columns; first += BLOCK_COLUMNS) {
		size_t width = MIN(BLOCK_COLUMNS, writer->layout.columns - first);
		uint16_t *tile = writer->band + first * BAND_PIXELS;

		for (size_t i = 0; i < width; i++)
			tile[row * width + i] = fit_mean(&writer->fit, writer->sum[first + i]);
		if (row + 1 < BAND_PIXELS)
			continue;

		int rc = store(writer, first * PATTERN_PIXELS + (writer->pixel - row) * width, tile,
			       BAND_PIXELS * width, err);

		if (rc < 0)
			return rc;
	}
	memset(writer->sum, 0, writer->layout.columns * sizeof(*writer->sum));
	writer->summing = false;
	writer->pixel++;
	return 0;
}

static int put_across(struct writer *writer, const uint16_t *line, struct error *err)
{
	size_t sample = writer->lines;
	int rc = 0;

	while (rc == 0 && writer->pixel < PATTERN_PIXELS) {
		const struct fit_span *span = &writer->fit.span[writer->pixel];

		if (span->first > sample)
			break;
		/* When scaling up, several pixels lie between the same two lines. */
		if (span->first < sample && !writer->summing)
			add_line(writer, writer->previous, span->first_weight);
		add_line(writer, line, fit_weight(span, sample));
		writer->summing = true;
		if (span->last > sample)
			break;
		rc = end_pixel(writer, err);
	}
	memcpy(writer->previous, line, writer->layout.columns * sizeof(*line));
	return rc;
}

int writer_put_line(struct writer *writer, const uint16_t *line, struct error *err)
{
	int rc = writer->layout.lines_are_columns ? put_column(writer, line, err)
						  : put_across(writer, line, err);

	writer->lines++;
	return rc;
}

static int turn_block(struct writer *writer, size_t first, struct error *err)
{
	size_t width = MIN(BLOCK_COLUMNS, writer->layout.columns - first);
	size_t size = width * PATTERN_COLUMN_BYTES;

	errno = 0;
	if (TEMP_FAILURE_RETRY(pread(writer->output.fd, writer->band, size,
				     file_offset(writer, first * PATTERN_PIXELS))) != (ssize_t)size)
		return error_errno(err, "cannot read the pattern back");
	/* Band by band, so that both sides of the copy stay in the cache. */
	for (size_t top = 0; top < PATTERN_PIXELS; top += BAND_PIXELS)
		for (size_t i = 0; i < width; i++)
			for (size_t pixel = top; pixel < top + BAND_PIXELS; pixel++)
				writer->block[i * PATTERN_PIXELS + pixel] =
					htole16(writer->band[pixel * width + i]);
	return store(writer, first * PATTERN_PIXELS, writer->block, width * PATTERN_PIXELS, err);
}

int writer_finish(struct writer *writer, struct error *err)
{
	size_t columns = writer->layout.columns;

	for (size_t first = 0; !writer->layout.lines_are_columns && first < columns;
	     first += BLOCK_COLUMNS) {
		int rc = turn_block(writer, first, err);

		if (rc < 0)
			return rc;
	}
	if (ftruncate(writer->output.fd, file_offset(writer, columns * PATTERN_PIXELS)) < 0)
		return store_failed(err);
	return 0;
}
