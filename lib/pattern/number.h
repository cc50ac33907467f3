/* Numbers as programs and spreadsheets write them, whatever the locale. */
#pragma once

#include "base/util.h"

/* The longest text that can be a number. */
#define NUMBER_TEXT_MAX 96

struct number {
	double value;
	char decimal_mark; /* '.', ',' or 0 */
	char group_mark;   /* what parts the thousands, or 0; any kind of space is ' ' */
	bool unsure;	   /* as in 1,023: the decimal mark could be parting thousands instead */
};

static inline bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

/* Takes 512, -0.5, 0,5, 5.12e+02, 1.023,5, 50%, 0x1FF, true and false. False for all else. */
bool number_parse(const char *text, struct number *number);
