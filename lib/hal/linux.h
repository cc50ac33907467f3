/* The Linux back ends: i2c-dev, spidev, libgpiod, a stream device and the system's clocks. */
#pragma once

#include "hal/hal.h"

/* The caller owns both structs; neither needs releasing. */
void hal_linux_clock_init(struct hal_clock *clock);
void hal_linux_init(struct hal *hal, struct hal_clock *clock);
