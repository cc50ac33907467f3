/* A light driver on a simulated board and a virtual clock, and the boards that all tests cover. */
#pragma once

#include "light/light.h"
#include "sim/clock.h"
#include "sim/sim.h"
#include "tests/unit/support/test.h"

/* One chip, in one control mode, on one bus. */
struct light_variant {
	const char *name;
	const char *chip;
	/* "KEY=VALUE" for [light], "red.KEY=VALUE" for one primary, "*.KEY=VALUE" for all; "; ". */
	const char *settings;
	double white_error; /* in (u', v'), where the DACs are too coarse for 0.002; otherwise 0 */
};

/* Ends with a row whose name is NULL. */
extern const struct light_variant light_variants[];
size_t light_variant_count(void);

/* What a running, lit driver must make of a fault that the simulator can inject. */
struct light_fault {
	const char *injected;
	const char *code; /* NULL where the driver must carry on */
	const char
		*variant; /* the row holds for variants whose name has this in it; NULL for all */
};

/* The first row that fits; NULL for a fault that is not the light driver's to find. */
const struct light_fault *light_fault_for(const struct light_variant *variant,
					  const char *injected);

/* Applies settings in the form above, then finishes the configuration. */
MUST_CHECK int light_settings_apply(struct light_config *config, const char *settings,
				    struct error *err);
/* The variant's finished configuration on `bus = sim`, with more settings unless NULL. */
void light_variant_config(const struct light_variant *variant, const char *settings,
			  struct light_config *config);

struct light_rig {
	struct sim_clock clock;
	struct sim *sim;
	struct light_config config;
	struct light *light;
	struct error err;
	const char *name;
};

/* Builds the board and the driver, and touches neither. Some chips always answer. */
void light_rig_open(struct light_rig *rig, const struct light_variant *variant,
		    const char *settings, bool answers_while_disabled);
/* Opens a rig on a chip that is silent while disabled, and starts it. */
void light_rig_start(struct light_rig *rig, const struct light_variant *variant,
		     const char *settings);
/* Frees all, and fails the test if light is left on or a model saw a violation. */
void light_rig_close(struct light_rig *rig);

/* Runs a job to its end. Returns its result, with any failure in rig->err. */
MUST_CHECK int light_rig_run(struct light_rig *rig, enum light_job job);
void light_rig_wait(struct light_rig *rig, uint64_t wait_ns);
/* Runs the watchdogs for some frames at 60 Hz, and returns their first failure. */
MUST_CHECK int light_rig_watch(struct light_rig *rig, unsigned frames);
/* Sets the levels, lets a few frames pass, and returns what the models then hold. */
struct sim_light_state light_rig_set(struct light_rig *rig, double red, double green, double blue);
struct sim_light_state light_rig_state(struct light_rig *rig);
/* Lights all three primaries at a share of the most that the limits allow. */
struct sim_light_state light_rig_white(struct light_rig *rig, double share);
/* Changes PARAM_LIVE keys as the API does. Returns any refusal, in rig->err. */
MUST_CHECK int light_rig_patch(struct light_rig *rig, const char *settings);
/* Reads a register from the running chip. */
uint8_t light_rig_register(struct light_rig *rig, uint8_t address);
/* Fails the test unless the chip holds what the text lists, in hex: "00=50 61=95". */
void light_rig_require_registers(struct light_rig *rig, const char *expected);
/* A number from light_describe(). */
double light_rig_fact(struct light_rig *rig, const char *key);

/* The register accesses on the bus since light_rig_record(). One rig records at a time. */
struct light_traffic {
	struct light_access {
		bool write;
		uint8_t address, value;
	} access[2048];
	size_t count;
};

const struct light_traffic *light_rig_record(struct light_rig *rig);

/* Fails the test unless the settings are refused with a message that begins with `key`. */
void light_assert_refused(const char *chip, const char *settings, const char *key,
			  const char *reason);

/* Fails the test unless the [light] sections of a file make a configuration. */
void light_config_from_file(const char *path, struct light_config *config);

/* Fails the test if the models emit, or the driver says that they do. */
void light_rig_require_dark(struct light_rig *rig, const char *when);
/* Fails the test unless `rc` is a failure with this fault code in rig->err. */
void light_rig_require_fault(struct light_rig *rig, int rc, const char *code);

/* Runs the statement for each row of light_variants[]. */
#define FOR_EACH_VARIANT(variant)                                                                  \
	for (const struct light_variant *(variant) = light_variants; (variant)->name; (variant)++)
/* Like ASSERT_OK(), and names the variant. */
#define RIG_OK(rig, call) REQUIRE((call) >= 0, "%s: %s: %s", (rig)->name, #call, (rig)->err.text)
