#include "pattern/binary.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
static double decode_half(unsigned bits)
{
	unsigned exponent = bits >> 10 & 0x1f, fraction = bits & 0x3ff;
	double size =
		exponent ? (double)((uint64_t)(fraction | 0x400) << (exponent - 1)) : fraction;

	if (exponent == 0x1f)
		size = fraction ? NAN : INFINITY;
	return size * (bits & 0x8000 ? -0x1p-24 : 0x1p-24);
}

static double decode_float(uint64_t bits, size_t bytes)
{
	uint32_t low = bits;
	float single;
	double twice;

	if (bytes == 2)
		return decode_half(low);
	memcpy(&single, &low, sizeof(single));
	memcpy(&twice, &bits, sizeof(twice));
	return bytes == 4 ? single : twice;
}

static double decode(const struct binary_type *type, const uint8_t *bytes)
{
	size_t last = type->bytes - 1;
	bool negative = type->kind == 'i' && bytes[type->big_endian ? 0 : last] & 0x80;
	uint64_t bits = negative ? UINT64_MAX : 0;

	for (size_t i = 0; i <= last; i++)
		bits = bits << 8 | bytes[type->big_endian ? i : last - i];
	if (type->kind == 'f')
		return decode_float(bits, type->bytes);
	if (type->kind == 'b')
		return bits != 0;
	return negative ? (double)(int64_t)bits : (double)bits;
}

static int check_length(uint64_t present, const struct binary_type *type,
			const struct grid_shape *shape, struct error *err)
{
	uint64_t count = (uint64_t)shape->height * shape->width;

	if (present / type->bytes < count)
		return error_set(err, -EINVAL,
				 "the file is cut short: it holds %" PRIu64 " of its %" PRIu64
				 " values",
				 present / type->bytes, count);
	return 0;
}

/* Some writers end the file with a line ending. Anything else would be data left unread. */
static int check_end(FILE *file, struct error *err)
{
	char rest[4] = "";
	size_t length = fread(rest, 1, sizeof(rest) - 1, file);

	if (length == 0 || (length < 3 && strspn(rest, "\r\n") == length))
		return 0;
	return error_set(err, -EINVAL,
			 "more data follows the last value; save one image or array to a file");
}

static int locate(int rc, const struct grid_shape *shape, size_t index, struct error *err)
{
	if (shape->column_major)
		return grid_locate(rc, index % shape->height + 1, index / shape->height + 1, err);
	return grid_locate(rc, index / shape->width + 1, index % shape->width + 1, err);
}

int binary_read(const struct grid_input *input, FILE *file, const struct binary_type *type,
		const struct grid_shape *shape, struct grid_sink *sink, struct error *err)
{
	uint8_t chunk[16384];
	int rc = sink->begin(sink, shape, err);

	if (rc == 0)
		rc = check_length(input->size - ftello(file), type, shape, err);
	if (rc < 0)
		return rc;

	for (size_t done = 0, total = shape->height * shape->width; done < total;) {
		size_t count = MIN(sizeof(chunk) / type->bytes, total - done);

		if (fread(chunk, type->bytes, count, file) != count)
			return error_set(err, -EIO, "cannot read the file");
		for (size_t i = 0; i < count; i++, done++) {
			rc = sink->put(sink, decode(type, chunk + i * type->bytes), err);
			if (rc < 0)
				return locate(rc, shape, done, err);
		}
	}
	return check_end(file, err);
}
