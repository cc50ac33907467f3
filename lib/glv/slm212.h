/* The set-up of the four SLM212 drivers: Tables 3-5 and 3-6. */
#pragma once

#include "glv/encode.h"

/* Writes 85 records, an even number of clocks, and returns the end of them. */
struct glv_record *glv_slm212_setup(struct glv_record *out, const struct glv_drive *drive);
