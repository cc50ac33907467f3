#include "pattern/number.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#define UNICODE_MINUS "\xe2\x88\x92"

/* The value is mantissa × 10^exponent. */
struct decimal {
	uint64_t mantissa;
	int exponent;
};

static int take_digits(const char **text, struct decimal *decimal)
{
	int count = 0;

	for (; is_digit(**text); ++*text, count++) {
		if (decimal->mantissa < UINT64_MAX / 10 - 1)
			decimal->mantissa = decimal->mantissa * 10 + (**text - '0');
		else
			decimal->exponent++;
	}
	return count;
}

/* Takes a mark that exactly three digits follow, if it agrees with the marks before it. */
static bool take_group_mark(const char **text, char *group_mark)
{
	static const struct {
		const char *text;
		char mark;
	} marks[] = {
		{ ".", '.' },	     { ",", ',' },
		{ "'", '\'' },	     { " ", ' ' },
		{ "\xc2\xa0", ' ' }, { "\xe2\x80\xaf", ' ' },
		{ "\xa0", ' ' },     { "\xe2\x80\x99", '\'' },
	};

	for (size_t i = 0; **text && i < ARRAY_SIZE(marks); i++) {
		if (**text != marks[i].text[0])
			continue;

		size_t length = strlen(marks[i].text);

		if (strncmp(*text, marks[i].text, length) == 0 &&
		    strspn(*text + length, "0123456789") == 3 &&
		    (!*group_mark || *group_mark == marks[i].mark)) {
			*group_mark = marks[i].mark;
			*text += length;
			return true;
		}
	}
	return false;
}

static bool take_mantissa(const char **text, struct decimal *decimal, struct number *number)
{
	bool leading_zero = **text == '0';
	int digits = take_digits(text, decimal), groups = 0;

	while (digits >= 1 && digits <= 3 && !leading_zero &&
	       take_group_mark(text, &number->group_mark)) {
		take_digits(text, decimal);
		groups++;
	}
	if ((**text == '.' || (**text == ',' && is_digit((*text)[1]))) &&
	    **text != number->group_mark) {
		number->decimal_mark = *(*text)++;

		int fraction = take_digits(text, decimal);

		decimal->exponent -= fraction;
		digits += fraction;
	} else if (groups == 1 && (number->group_mark == '.' || number->group_mark == ',')) {
		number->decimal_mark = number->group_mark;
		number->group_mark = 0;
		number->unsure = !**text;
		decimal->exponent -= 3;
	}
	return digits > 0;
}

/* Returns whether the sign is a minus. */
static bool take_sign(const char **text)
{
	if (**text == UNICODE_MINUS[0] && strncmp(*text, UNICODE_MINUS, 3) == 0) {
		*text += 3;
		return true;
	}
	return (**text == '-' || **text == '+') && *(*text)++ == '-';
}

static bool take_exponent(const char **text, struct decimal *decimal)
{
	struct decimal power = { 0 };

	if (**text != 'e' && **text != 'E')
		return true;
	++*text;

	bool negative = take_sign(text);

	if (take_digits(text, &power) == 0)
		return false;
	decimal->exponent += (negative ? -1 : 1) * (int)MIN(power.mantissa, 9999);
	return true;
}

/* Within two units in the last place, which is far finer than a code or a level. */
static double to_double(const struct decimal *decimal)
{
	static const double exact[] = { 1e0,  1e1,  1e2,  1e3,	1e4,  1e5,  1e6,  1e7,
					1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
					1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22 };
	size_t power = abs(decimal->exponent);
	double mantissa = (double)decimal->mantissa;

	if (power == 0 || decimal->mantissa == 0)
		return mantissa;

	double scale = power < ARRAY_SIZE(exact) ? exact[power] : pow(10, (double)power);

	return decimal->exponent < 0 ? mantissa / scale : mantissa * scale;
}

static bool parse_other(const char *text, struct number *number)
{
	*number = (struct number){ .value = strcasecmp(text, "true") == 0 };
	if (strncasecmp(text, "0x", 2) != 0)
		return number->value || strcasecmp(text, "false") == 0;

	size_t digits = strspn(text + 2, "0123456789abcdefABCDEF");

	number->value = (double)strtoull(text, NULL, 16);
	return digits > 0 && digits <= 16 && !text[2 + digits];
}

bool number_parse(const char *text, struct number *number)
{
	struct decimal decimal = { 0 };
	const char *rest = text;
	bool negative = take_sign(&rest);

	*number = (struct number){ 0 };
	if (!take_mantissa(&rest, &decimal, number) || !take_exponent(&rest, &decimal))
		return parse_other(text, number);
	if (*rest) {
		if (strcmp(rest + (*rest == ' '), "%") != 0)
			return parse_other(text, number);
		decimal.exponent -= 2;
	}
	number->value = negative ? 0 - to_double(&decimal) : to_double(&decimal);
	return true;
}
