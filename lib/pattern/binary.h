/* Runs of fixed-size numbers: the body of a .npy file, a binary PGM or a raw file. */
#pragma once

#include "pattern/grid.h"

struct binary_type {
	char kind;    /* as NumPy has it: 'b' boolean, 'u' unsigned, 'i' signed, 'f' float */
	size_t bytes; /* 1, 2, 4 or 8; a float has at least 2 */
	bool big_endian;
};

/* Reads a grid from the file's present position. It must end where the file does. */
MUST_CHECK int binary_read(const struct grid_input *input, FILE *file,
			   const struct binary_type *type, const struct grid_shape *shape,
			   struct grid_sink *sink, struct error *err);
