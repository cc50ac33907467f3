#include "light/regmap.h"

#include <errno.h>
#include <string.h>

void regmap_init(struct regmap *map, const struct light_config *config, struct hal *hal,
		 const struct regmap_register *const tables[REGMAP_MAX_TABLES],
		 const struct regmap_layout *layout)
{
	*map = (struct regmap){ .hal = hal, .bus = { config, layout->quirks }, .layout = *layout };
	for (size_t i = 0; i < REGMAP_MAX_TABLES; i++)
		for (const struct regmap_register *reg = tables[i]; reg && reg->name; reg++)
			map->at[reg->address] = reg;
	for (unsigned address = 0; address < REGMAP_SIZE; address++)
		if (map->at[address])
			map->order[map->count++] = address;
}

void regmap_forget(struct regmap *map)
{
	memset(map->shadow, 0, sizeof(map->shadow));
	memset(map->known, 0, sizeof(map->known));
	map->queued = 0;
	map->next_to_verify = 0;
}

void regmap_assume_reset(struct regmap *map)
{
	regmap_forget(map);
	for (size_t i = 0; i < map->count; i++) {
		const struct regmap_register *reg = map->at[map->order[i]];

		map->shadow[reg->address] = reg->reset;
		map->known[reg->address] = true;
	}
}

void regmap_force(struct regmap *map, uint8_t address, uint8_t value)
{
	if (map->queued < ARRAY_SIZE(map->queue))
		map->queue[map->queued] = (struct bus_write){ address, value };
	map->queued++;
	map->shadow[address] = value;
	map->known[address] = true;
}

void regmap_put(struct regmap *map, uint8_t address, uint8_t value)
{
	if (!map->known[address] || map->shadow[address] != value)
		regmap_force(map, address, value);
}

static unsigned mask_of(struct regmap_field field)
{
	return ((1U << field.bits) - 1) << field.shift;
}

void regmap_put_field(struct regmap *map, struct regmap_field field, unsigned value)
{
	unsigned mask = mask_of(field);

	if (mask)
		regmap_put(map, field.address,
			   (map->shadow[field.address] & ~mask) | (value << field.shift & mask));
}

unsigned regmap_get_field(const struct regmap *map, struct regmap_field field)
{
	return (map->shadow[field.address] & mask_of(field)) >> field.shift;
}

static const char *name_of(const struct regmap *map, uint8_t address)
{
	return map->at[address] ? map->at[address]->name : "reserved";
}

static void trace(const struct regmap *map, const char *verb, uint8_t address, uint8_t value)
{
	char text[96];

	if (!map->hal->trace)
		return;
	snprintf(text, sizeof(text), "%s %s %s (%02Xh) = %02Xh",
		 light_config_chip_name(map->bus.config), verb, name_of(map, address),
		 regmap_wire_address(map, address), value);
	map->hal->trace(map->hal, text);
}

static int bus_fault(const struct regmap *map, int rc, const char *verb, uint8_t address,
		     struct error *err)
{
	char reason[80];

	return error_fault(err, "light_bus", rc,
			   "cannot %s %s (%02Xh) on %s, %d times over: %s; check the light "
			   "driver's supplies and its bus",
			   verb, name_of(map, address), regmap_wire_address(map, address),
			   map->bus.config->bus, BUS_ATTEMPTS,
			   rc == -ENXIO ? "no answer" : strerror_r(-rc, reason, sizeof(reason)));
}

/*
 * A retry repeats writes that may have arrived. That changes nothing as long as no later write of
 * the same transfer went to the same register, so a transfer ends before any such write.
 */
static size_t batch_length(const struct bus_write *writes, size_t count)
{
	bool seen[REGMAP_SIZE] = { false };
	size_t length = 0;

	while (length < MIN(count, BUS_MAX_WRITES) && !seen[writes[length].address])
		seen[writes[length++].address] = true;
	return length;
}

static int send(struct regmap *map, const struct bus_write *writes, size_t count, struct error *err)
{
	struct bus_write wire[BUS_MAX_WRITES];

	for (size_t i = 0; i < count; i++)
		wire[i] = (struct bus_write){ regmap_wire_address(map, writes[i].address),
					      writes[i].value };

	int rc = bus_write(&map->bus, wire, count);

	for (size_t i = 0; i < count; i++)
		trace(map, rc < 0 ? "failed to write" : "write", writes[i].address,
		      writes[i].value);
	return rc < 0 ? bus_fault(map, rc, "write", writes[0].address, err) : 0;
}

int regmap_commit(struct regmap *map, struct error *err)
{
	int rc = 0;

	if (map->queued > ARRAY_SIZE(map->queue))
		rc = error_fault(err, "light_bus", -EOVERFLOW, "%zu writes overflow the queue",
				 map->queued);
	for (size_t sent = 0, length; rc == 0 && sent < map->queued; sent += length) {
		length = batch_length(map->queue + sent, map->queued - sent);
		rc = send(map, map->queue + sent, length, err);
	}
	map->queued = 0;
	if (rc < 0) {
		regmap_forget(map);
		map->lost = true;
	}
	return rc;
}

int regmap_read(struct regmap *map, uint8_t address, uint8_t *value, struct error *err)
{
	*value = 0;

	int rc = bus_read(&map->bus, regmap_wire_address(map, address), value);

	if (rc < 0)
		return bus_fault(map, rc, "read", address, err);
	trace(map, "read", address, *value);
	return 0;
}

int regmap_verify_one(struct regmap *map, uint8_t address, struct error *err)
{
	const struct regmap_register *reg = map->at[address];
	uint8_t value = 0;

	if (!reg || !map->known[address] || reg->volatile_bits == REGMAP_VOLATILE)
		return 0;
	/* Neither bus has a checksum, so one wrong answer may be noise on the wire. */
	for (unsigned attempt = 0; attempt < 2; attempt++) {
		int rc = regmap_read(map, address, &value, err);

		map->bus.retries += attempt;
		if (rc < 0 || !((value ^ map->shadow[address]) & ~reg->volatile_bits))
			return rc;
	}
	return error_fault(err, "light_registers", -EIO,
			   "%s (%02Xh) holds %02Xh instead of %02Xh: the light driver was reset or "
			   "disturbed; check its supplies and its disable line",
			   reg->name, regmap_wire_address(map, address), value,
			   map->shadow[address]);
}

int regmap_verify(struct regmap *map, struct error *err)
{
	size_t end = MIN(map->next_to_verify + regmap_slice_size(map->count), map->count);

	for (; map->next_to_verify < end; map->next_to_verify++) {
		int rc = regmap_verify_one(map, map->order[map->next_to_verify], err);

		if (rc < 0)
			return rc;
	}
	if (end < map->count)
		return 1;
	map->next_to_verify = 0;
	return 0;
}
