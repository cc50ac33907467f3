#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

void error_format(struct error *err, const char *fault, const char *format, ...)
{
	/* Formatted apart, since an argument may be the old text. */
	struct error fresh = { .fault = fault };
	va_list args;

	va_start(args, format);
	vsnprintf(fresh.text, sizeof(fresh.text), format, args);
	va_end(args);
	*err = fresh;
}

void error_prefix(struct error *err, const char *format, ...)
{
	char context[ERROR_TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(context, sizeof(context), format, args);
	va_end(args);
	error_format(err, err->fault, "%s: %s", context, err->text);
}

int error_format_errno(struct error *err, const char *format, ...)
{
	int number = errno ? errno : EIO;
	char context[ERROR_TEXT_MAX], reason[80];
	va_list args;

	va_start(args, format);
	vsnprintf(context, sizeof(context), format, args);
	va_end(args);
	error_format(err, NULL, "%s: %s", context, strerror_r(number, reason, sizeof(reason)));
	return -number;
}

void warnings_add(struct warnings *warnings, const char *format, ...)
{
	va_list args;

	if (warnings->count == ARRAY_SIZE(warnings->text))
		return;
	va_start(args, format);
	vsnprintf(warnings->text[warnings->count++], sizeof(warnings->text[0]), format, args);
	va_end(args);
}
