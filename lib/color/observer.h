/* The CIE 1931 2-degree standard observer. Private to lib/color. */
#pragma once

#define OBSERVER_FIRST_NM 360
#define OBSERVER_STEP_NM 5
#define OBSERVER_ROWS 95

/* The colour-matching functions x-bar, y-bar and z-bar. */
extern const double color_observer[OBSERVER_ROWS][3];
