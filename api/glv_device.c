/* /devices/glv: what the module tells of itself, its drive, and its EEPROM. */
#include "api/handlers.h"

#include <errno.h>
#include <math.h>
#include <string.h>

/* A request waits behind a whole power-up, which takes under 6 s. */
#define SERVICE_WAIT_NS (10 * NS_PER_S)

static json_t *json_of_words(const uint16_t *words, size_t count)
{
	json_t *array = json_array();

	for (size_t i = 0; i < count; i++)
		json_array_append_new(array, json_integer(words[i]));
	return array;
}

/* Null until the EEPROM has given the defaults. */
static json_t *drive_to_json(struct glv *glv)
{
	struct glv_drive drive;
	struct error err;

	if (glv_get_drive(glv, &drive, &err) < 0)
		return json_null();

	json_t *slopes = json_array();

	for (int driver = 0; driver < GLV_DRIVERS; driver++)
		json_array_append_new(slopes, json_of_words(drive.slope[driver], GLV_SLOPES));
	return json_pack("{so so so so so}", "vddah_v", json_of_number(drive.vddah_v), "common_v",
			 json_of_number(drive.common_v), "bias_v", json_of_number(drive.bias_v),
			 "slopes", slopes, "ecref", json_of_words(drive.ecref, GLV_DRIVERS));
}

int glv_device_get(struct request *request, struct reply *reply)
{
	struct glv *glv = engine_glv(request->api->engine);
	AUTO_FREE struct report *report = calloc(1, sizeof(*report));
	struct warnings warnings = { 0 };

	if (!report)
		return error_set(&reply->err, -ENOMEM, "out of memory");
	glv_describe(glv, report);
	glv_warn_of_drive(glv, &warnings);

	json_t *device = json_object();

	json_add_report(device, report);
	json_object_update_missing_new(device,
				       json_pack("{s{} sn sn so}", "identity", "firmware",
						 "last_error", "settings", drive_to_json(glv)));
	json_object_set_new(device, "warnings", json_of_warnings(&warnings));
	return reply_json(reply, device);
}

/* A list of `count` things, or one that stands for them all. NULL for a list of another size. */
static const json_t *element_of(const json_t *value, size_t index, size_t count)
{
	if (!json_is_array(value))
		return value;
	return json_array_size(value) == count ? json_array_get(value, index) : NULL;
}

static bool read_words(const json_t *value, uint16_t *words, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const json_t *element = element_of(value, i, count);
		double number = json_number_value(element);

		if (!json_is_number(element) || number < 0 || number > GLV_MAX_CODE ||
		    number != floor(number))
			return false;
		words[i] = (uint16_t)number;
	}
	return true;
}

static int drive_from_json(const json_t *body, struct glv_drive *change, struct error *err)
{
	const json_t *slopes = json_object_get(body, "slopes");
	const json_t *ecref = json_object_get(body, "ecref");

	glv_drive_keep(change);
	if (json_expect(body, "vddah_v common_v bias_v slopes ecref", err) < 0 ||
	    json_get_number(body, "vddah_v", 0, MAX_VOLTS, &change->vddah_v, err) < 0 ||
	    json_get_number(body, "common_v", 0, MAX_VOLTS, &change->common_v, err) < 0 ||
	    json_get_number(body, "bias_v", 0, MAX_VOLTS, &change->bias_v, err) < 0)
		return -EINVAL;
	for (int driver = 0; slopes && driver < GLV_DRIVERS; driver++)
		if (!read_words(element_of(slopes, driver, GLV_DRIVERS), change->slope[driver],
				GLV_SLOPES))
			return error_set(err, -EINVAL,
					 "slopes: must be 4 lists of 16 whole numbers from 0 to "
					 "limits.max_slope; one number may stand for a list");
	if (ecref && !read_words(ecref, change->ecref, GLV_DRIVERS))
		return error_set(
			err, -EINVAL,
			"ecref: must be 4 whole numbers from 0 to limits.max_ecref, or one "
			"for all");
	return 0;
}

static int call(struct request *request, struct glv_request *service, struct error *err)
{
	return glv_call(engine_glv(request->api->engine), service, SERVICE_WAIT_NS, err);
}

int glv_device_patch(struct request *request, struct reply *reply)
{
	struct glv_request service = { GLV_SET_DRIVE };
	int rc;

	if ((rc = drive_from_json(request->body, &service.drive, &reply->err)) < 0 ||
	    (rc = call(request, &service, &reply->err)) < 0)
		return rc;
	return glv_device_get(request, reply);
}

static int find_bank(const char *name, int *bank, struct error *err)
{
	size_t digits = strspn(name, "0123456789");

	*bank = digits <= 2 && !name[digits] ? (int)strtol(name, NULL, 10) : GLV_BANKS;
	if (*bank >= GLV_BANKS)
		return error_set(err, -ENOENT, "bank: must be from 0 to %d", GLV_BANKS - 1);
	return 0;
}

static int serve_bank(struct request *request, struct glv_request *service, struct reply *reply)
{
	char hex[2 * GLV_BANK_BYTES + 1];
	int rc = call(request, service, &reply->err);

	if (rc < 0)
		return rc;
	for (size_t i = 0; i < GLV_BANK_BYTES; i++)
		snprintf(hex + 2 * i, 3, "%02x", service->bytes[i]);
	return reply_json(reply, json_pack("{ss}", "hex", hex));
}

int glv_eeprom_get(struct request *request, struct reply *reply)
{
	struct glv_request service = { GLV_READ_BANK };
	int rc = find_bank(request->name, &service.bank, &reply->err);

	return rc < 0 ? rc : serve_bank(request, &service, reply);
}

/* White space may stand between bytes, as xxd -p and od leave it. */
static int read_hex(const char *hex, struct glv_request *service, struct error *err)
{
	size_t room = GLV_BANK_BYTES - service->offset;

	for (; *(hex += strspn(hex, " \t\r\n")); hex += 2) {
		const char pair[] = { hex[0], hex[1], '\0' };

		if (strspn(pair, "0123456789abcdefABCDEF") != 2)
			return error_set(err, -EINVAL,
					 "hex: byte %zu is not two hexadecimal digits",
					 service->size + 1);
		if (service->size == room)
			return error_set(err, -EINVAL, "hex: only %zu bytes fit from offset %zu",
					 room, service->offset);
		service->bytes[service->size++] = strtol(pair, NULL, 16);
	}
	return service->size ? 0 : error_set(err, -EINVAL, "hex: must hold a byte or more");
}

int glv_eeprom_put(struct request *request, struct reply *reply)
{
	struct glv_request service = { GLV_WRITE_BANK };
	const json_t *body = request->body;
	struct error *err = &reply->err;
	const char *hex = "";
	double offset = 0;

	if (find_bank(request->name, &service.bank, err) < 0)
		return -ENOENT;
	if (json_expect(body, "hex offset", err) < 0 || json_require(body, "hex", err) < 0 ||
	    json_get_text(body, "hex", &hex, err) < 0 ||
	    json_get_whole(body, "offset", 0, GLV_BANK_BYTES - 1, &offset, err) < 0)
		return -EINVAL;
	service.offset = (size_t)offset;
	return read_hex(hex, &service, err) < 0 ? -EINVAL : serve_bank(request, &service, reply);
}
