#pragma once

#include "glv/calibration.h"
#include "tests/fuzz/support/fuzz.h"

/* Aborts unless the calibration stores and loads, and its map keeps every code within its limit. */
void fuzz_calibration(const struct glv_calibration *calibration);
/* Likewise for the calibration that the sheet gives, if it is accepted. */
void fuzz_fit(struct glv_sheet sheet);
