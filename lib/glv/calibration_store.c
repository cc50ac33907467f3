/* The stored form of a calibration. docs/calibration.md has its layout. */
#include <errno.h>
#include <math.h>
#include <string.h>

#include "glv/calibration.h"

#define MAGIC "LUMENCAL"
#define MAGIC_BYTES (sizeof(MAGIC) - 1)
#define VERSION 1
#define HEADER_BYTES 196
#define RESPONSE_BYTES (2 * (4 + GLV_RESPONSE_STEPS + 1))
#define MAX_REGISTER 1023 /* of a slope or ECRef */

static size_t stored_size(size_t curves, size_t table_entries)
{
	return HEADER_BYTES + curves * RESPONSE_BYTES + 2 * table_entries;
}

static void put(uint8_t **at, uint64_t value, int bytes)
{
	for (int i = 0; i < bytes; i++)
		*(*at)++ = (uint8_t)(value >> 8 * i);
}

static void put_real(uint8_t **at, double value)
{
	uint64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	put(at, bits, sizeof(bits));
}

static void put_words(uint8_t **at, const uint16_t *words, size_t count)
{
	for (size_t i = 0; i < count; i++)
		put(at, words[i], 2);
}

int glv_calibration_encode(const struct glv_calibration *calibration, uint8_t **bytes, size_t *size)
{
	const struct glv_conditions *conditions = &calibration->conditions;

	*size = stored_size(calibration->curves, calibration->table_entries);
	*bytes = malloc(*size);
	if (!*bytes)
		return -ENOMEM;

	uint8_t *at = mempcpy(*bytes, MAGIC, MAGIC_BYTES);

	put(&at, VERSION, 2);
	put(&at, calibration->curves, 2);
	put(&at, calibration->table_entries, 4);
	put(&at, calibration->order, 2);
	put(&at, calibration->flat_field, 2);
	put_real(&at, conditions->drive.vddah_v);
	put_real(&at, conditions->drive.common_v);
	put_real(&at, conditions->drive.bias_v);
	put_real(&at, conditions->lumens);
	put_real(&at, conditions->level_sum);
	for (int driver = 0; driver < GLV_DRIVERS; driver++)
		put_words(&at, conditions->drive.slope[driver], GLV_SLOPES);
	put_words(&at, conditions->drive.ecref, GLV_DRIVERS);
	for (size_t i = 0; i < calibration->curves; i++) {
		const struct glv_response *response = &calibration->response[i];

		put(&at, response->state, 2);
		put(&at, response->rollover_code, 2);
		put(&at, response->limit_code, 2);
		put(&at, response->swing, 2);
		put_words(&at, response->code, ARRAY_SIZE(response->code));
	}
	put_words(&at, calibration->table, calibration->table_entries);
	return 0;
}

/* Reads bytes that are known to be there, and remembers a value out of its range. */
struct reader {
	const uint8_t *at;
	bool sound;
};

static uint64_t get(struct reader *reader, int bytes, uint64_t max)
{
	uint64_t value = 0;

	for (int i = 0; i < bytes; i++)
		value |= (uint64_t)*reader->at++ << 8 * i;
	reader->sound &= value <= max;
	return value;
}

static double get_real(struct reader *reader, bool may_be_unknown)
{
	uint64_t bits = get(reader, sizeof(bits), UINT64_MAX);
	double value;

	memcpy(&value, &bits, sizeof(value));
	reader->sound &= isfinite(value) || (may_be_unknown && isnan(value));
	return value;
}

static void get_words(struct reader *reader, uint16_t *words, size_t count, uint16_t max)
{
	for (size_t i = 0; i < count; i++)
		words[i] = (uint16_t)get(reader, 2, max);
}

static void get_conditions(struct reader *reader, struct glv_conditions *conditions)
{
	conditions->drive.vddah_v = get_real(reader, false);
	conditions->drive.common_v = get_real(reader, false);
	conditions->drive.bias_v = get_real(reader, false);
	conditions->lumens = get_real(reader, true);
	conditions->level_sum = get_real(reader, true);
	for (int driver = 0; driver < GLV_DRIVERS; driver++)
		get_words(reader, conditions->drive.slope[driver], GLV_SLOPES, MAX_REGISTER);
	get_words(reader, conditions->drive.ecref, GLV_DRIVERS, MAX_REGISTER);
}

static void get_response(struct reader *reader, struct glv_response *response)
{
	response->state = (enum glv_pixel_state)get(reader, 2, GLV_PIXEL_STATES - 1);

	uint16_t max_code = response->state == GLV_PIXEL_DEAD ? 0 : GLV_MAX_CODE;

	response->rollover_code = (uint16_t)get(reader, 2, max_code);
	response->limit_code = (uint16_t)get(reader, 2, max_code);
	response->swing = (uint16_t)get(reader, 2, UINT16_MAX);
	reader->sound &= (response->swing == 0) == (response->state == GLV_PIXEL_DEAD);
	get_words(reader, response->code, ARRAY_SIZE(response->code),
		  (uint16_t)(max_code << GLV_RESPONSE_FRACTION_BITS));
	for (int step = 0; step < GLV_RESPONSE_STEPS; step++)
		reader->sound &= response->code[step] <= response->code[step + 1];
}

/* Everything after the version. */
static bool get_calibration(struct reader *reader, size_t size, struct glv_calibration *calibration)
{
	size_t curves = get(reader, 2, GLV_PIXELS);
	size_t entries = get(reader, 4, GLV_MAX_TABLE_ENTRIES);

	if (!reader->sound || size != stored_size(curves, entries) || curves + entries == 0 ||
	    (curves > 1 && curves != GLV_PIXELS) || entries == 1)
		return false;
	calibration->curves = curves;
	calibration->table_entries = entries;
	calibration->order = (int)get(reader, 2, 1);
	calibration->flat_field = get(reader, 2, 1);
	get_conditions(reader, &calibration->conditions);
	for (size_t i = 0; i < curves; i++)
		get_response(reader, &calibration->response[i]);
	for (size_t i = curves; i < GLV_PIXELS; i++)
		calibration->response[i] = calibration->response[0];
	get_words(reader, calibration->table, entries, GLV_MAX_CODE);
	return reader->sound;
}

int glv_calibration_decode(const uint8_t *bytes, size_t size, struct glv_calibration **calibration,
			   struct error *err)
{
	if (size < stored_size(0, 0) || memcmp(bytes, MAGIC, MAGIC_BYTES) != 0)
		return error_set(err, -EINVAL, "it is cut short, or is no calibration");

	struct reader reader = { bytes + MAGIC_BYTES, true };
	unsigned version = (unsigned)get(&reader, 2, UINT16_MAX);

	if (version != VERSION)
		return error_set(err, -EINVAL, "its format is version %u, not %d", version,
				 VERSION);

	struct glv_calibration *decoded = calloc(1, sizeof(*decoded));

	if (!decoded)
		return error_set(err, -ENOMEM, "out of memory");
	if (!get_calibration(&reader, size, decoded)) {
		free(decoded);
		return error_set(err, -EINVAL, "its size or one of its values is impossible");
	}
	*calibration = decoded;
	return 0;
}
