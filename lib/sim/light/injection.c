/* The faults that a light driver and its sources can be given. */
#include "sim/light/model.h"

#include <math.h>

#define FIRST_OPTIONAL SIM_SOURCE_OPEN
#define PRIMARY "; the value is the primary: 0 red, 1 green, 2 blue"

static const struct sim_fault faults[SIM_LIGHT_FAULTS] = {
	[SIM_LIGHT_ABSENT] = { "light_absent", "the light driver does not answer" },
	[SIM_LIGHT_RESET] = { "light_reset", "the light driver resets, once" },
	[SIM_REGISTER_FLIP] = { "light_register_flip",
				"bit 0 of the register at this address flips, once", 0, 0,
				SIM_REGISTERS - 1 },
	[SIM_DIE_TEMPERATURE] = { "die_temperature", "the light driver's die is at this many C",
				  130, -40, 200 },
	[SIM_DIE_SENSOR_FAILED] = { "die_sensor_failed",
				    "the temperature code sticks at 00h (value 0) or FFh (value 1)",
				    0, 0, 1 },
	[SIM_SOURCE_TEMPERATURE] = { "source_temperature",
				     "the sources are this many degrees above ambient", 40, -60,
				     100 },
	[SIM_SOURCE_AGEING] = { "source_ageing", "the sources lose this share of their slope", 0.2,
				0, 0.99 },
	[SIM_SOURCE_OPEN] = { "source_open", "a source's wire breaks" PRIMARY, RED, RED, BLUE },
	[SIM_SOURCE_SHORT] = { "source_short", "a source is shorted" PRIMARY, RED, RED, BLUE },
	[SIM_PHOTODIODE_LOST] = { "photodiode_lost", "the photodiodes give no current" },
	[SIM_IX_ON_STUCK] = { "ix_on_stuck", "Ix_ON stays high, so no edge latches a new value" },
	[SIM_LOW_POWER_PIN] = { "low_power_pin", "the board selects the low-power values" },
	[SIM_SUPPLY_LOW] = { "light_supply_low", "the light driver finds its power not good" },
	[SIM_CONVERTER_OVERVOLTAGE] = { "converter_overvoltage",
					"the converter's output is too high" },
	[SIM_CONVERTER_OVERCURRENT] = { "converter_overcurrent",
					"the converter reaches its positive current limit" },
	[SIM_CONVERTER_UNDERVOLTAGE] = { "converter_undervoltage",
					 "the converter's output falls below 2 V" },
	[SIM_CONVERTER_REGULATION] = { "converter_regulation",
				       "an output's headroom loop raises its alarm" PRIMARY, RED,
				       RED, BLUE },
};

/* The fault at `index` among those that the chip has; SIM_LIGHT_FAULTS past the last. */
static enum sim_light_fault offered(const struct sim_chip *chip, size_t index)
{
	for (int fault = 0; fault < SIM_LIGHT_FAULTS; fault++)
		if ((fault < FIRST_OPTIONAL || chip->faults & SIM_FAULT_BIT(fault)) && index-- == 0)
			return fault;
	return SIM_LIGHT_FAULTS;
}

void sim_light_faults_init(struct sim_light *light)
{
	light->flip_fault = faults[SIM_REGISTER_FLIP];
	light->flip_fault.fallback = light->chip->flip_address;
}

const struct sim_fault *sim_light_fault_at(struct sim_part *part, size_t index)
{
	struct sim_light *light = sim_light_of(part);
	enum sim_light_fault fault = offered(light->chip, index);

	if (fault == SIM_LIGHT_FAULTS)
		return NULL;
	return fault == SIM_REGISTER_FLIP ? &light->flip_fault : &faults[fault];
}

static void flip(struct sim_light *light, uint8_t address)
{
	enum sim_access access = light->chip->describe(address)->access;

	if (access == SIM_ABSENT || access == SIM_READ_ONLY)
		return;
	sim_light_store(light, address, light->reg[address] ^ 0x01);
	light->flipped = address;
}

void sim_light_set_fault(struct sim_part *part, size_t index, bool active, double value)
{
	struct sim_light *light = sim_light_of(part);
	enum sim_light_fault fault = offered(light->chip, index);

	if (fault == SIM_LIGHT_FAULTS)
		return;
	light->fault[fault] = active;
	light->fault_value[fault] = active ? value : 0;
	if (active && fault == SIM_LIGHT_RESET) {
		sim_light_reset(light);
		light->reset_unasked = true;
	}
	if (active && fault == SIM_REGISTER_FLIP)
		flip(light, (uint8_t)lround(value));
	sim_sources_heat(light, 0);
	sim_light_update(light);
}
