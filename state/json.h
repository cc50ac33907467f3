/* Reading and writing JSON fields, with errors that name the field and what it allows. */
#pragma once

#include <jansson.h>

#include "base/param.h"
#include "base/report.h"

#define AUTO_JSON json_auto_t

#define JSON_MAX_NESTING 16

/* Refuses duplicate keys and deep nesting, and passes over a byte-order mark. */
MUST_CHECK int json_parse(const char *text, size_t size, json_t **value, struct error *err);
/* One line, which the caller frees. Numbers of up to 15 digits read back as they were sent. */
char *json_print(const json_t *value);

/* Refuses anything but an object whose keys are among the space-separated `names`. */
MUST_CHECK int json_expect(const json_t *object, const char *names, struct error *err);
/* Refuses an object that lacks the field. */
MUST_CHECK int json_require(const json_t *object, const char *name, struct error *err);
/* Whether `word` is among the space-separated `words`. */
bool words_have(const char *words, const char *word);

/* These leave *value alone if the field is absent. */
MUST_CHECK int json_get_number(const json_t *object, const char *name, double min, double max,
			       double *value, struct error *err);
MUST_CHECK int json_get_whole(const json_t *object, const char *name, double min, double max,
			      double *value, struct error *err);
MUST_CHECK int json_get_flag(const json_t *object, const char *name, bool *value,
			     struct error *err);
MUST_CHECK int json_get_text(const json_t *object, const char *name, const char **value,
			     struct error *err);

/* Null for NAN, and an integer for a whole number. */
json_t *json_of_number(double value);
/* For a measurement: rounded to so many decimals. */
json_t *json_of_rounded(double value, int decimals);
/* Null for NULL. Bytes that are not printable UTF-8 become '?'. */
json_t *json_of_text(const char *text);
/* {"red": ..., "green": ..., "blue": ...}, rounded. */
json_t *json_of_channels(const double value[CHANNELS], int decimals);
/* RFC 3339, in UTC. */
json_t *json_of_time(uint64_t unix_ns);
json_t *json_of_warnings(const struct warnings *warnings);
void json_add_report(json_t *object, const struct report *report);

json_t *json_of_param(const struct param *param, const void *base);
/* The error does not name the field, since only the caller knows its whole path. */
MUST_CHECK int json_to_param(const json_t *value, const struct param *param, void *base,
			     struct error *err);
