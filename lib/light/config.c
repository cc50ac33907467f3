/* The defaults that depend on other keys, and the checks that hold for every chip. */
#include "light/core.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/text.h"

/* Linux sets an I2C clock outside our sight, so budgets assume the standard mode. */
#define DEFAULT_I2C_HZ 100000
#define DEFAULT_SPI_HZ 1000000
#define MAX_CALIBRATION_C 150

static int finish_line(char *line, const char *key, bool simulate, struct error *err)
{
	struct hal_line_spec spec;

	if (!*line && simulate)
		text_copy(line, PARAM_TEXT_MAX, "sim");
	if (*line && hal_line_parse(line, &spec, err) < 0)
		return light_refuse(err, -1, key, "%s", err->text);
	return 0;
}

static int finish_lines(struct light_config *config, bool simulated, struct error *err)
{
	const struct light_chip *chip = config->chip;

	if (!*config->disable_gpio && !simulated)
		return light_refuse(err, -1, "disable_gpio",
				    "is required on a real bus: name the line that forces the "
				    "light dark");
	if (*config->alarm_gpio && !chip->has_alarm_pin)
		return light_refuse(err, -1, "alarm_gpio",
				    "the %s has no alarm pin that can be used: remove the key",
				    chip->name);
	if (finish_line(config->disable_gpio, "disable_gpio", simulated, err) < 0)
		return -EINVAL;
	return finish_line(config->alarm_gpio, "alarm_gpio", simulated && chip->has_alarm_pin, err);
}

static int finish_i2c(struct light_config *config, bool simulated, struct error *err)
{
	enum { SIMULATED_ADDRESS = 0x4c };

	if (config->i2c_address != PARAM_UNSET)
		return 0;
	if (!config->chip->i2c_address && !simulated)
		return light_refuse(err, -1, "i2c_address",
				    "is required: the %s's datasheet does not give it",
				    config->chip->name);
	config->i2c_address =
		config->chip->i2c_address ? config->chip->i2c_address : SIMULATED_ADDRESS;
	return 0;
}

static unsigned highest_address(const struct light_config *config)
{
	const struct light_chip *chip = config->chip;
	struct regmap_layout layout;
	int highest = 0;

	light_layout(config, &layout);
	for (size_t i = 0; i < REGMAP_MAX_TABLES; i++)
		for (const struct regmap_register *reg = chip->registers[i]; reg && reg->name;
		     reg++)
			highest = MAX(highest, reg->address + layout.moved_by[reg->address]);
	return highest;
}

static int check_spi_frame(const struct light_config *config, struct error *err)
{
	const struct hal_spi_frame *frame = &config->spi_frame;
	int bits = frame->command_bits + frame->address_bits + 8 + frame->write_trailing_clocks;

	if ((frame->read_command | frame->write_command) >> frame->command_bits)
		return light_refuse(err, -1, "spi_command_bits",
				    "%d is too few for spi_read_command and spi_write_command",
				    frame->command_bits);
	if (frame->read_command == frame->write_command)
		return light_refuse(err, -1, "spi_read_command",
				    "must differ from spi_write_command");
	if (highest_address(config) >> frame->address_bits)
		return light_refuse(err, -1, "spi_address_bits", "%d is too few for register %02Xh",
				    frame->address_bits, highest_address(config));
	if (bits > 32)
		return light_refuse(err, -1, "spi_address_bits",
				    "makes a write of %d clocks, and the most is 32", bits);
	return 0;
}

static int finish_spi(struct light_config *config, bool simulated, struct error *err)
{
	/* The simulator speaks whichever frame it is given. */
	const struct {
		const char *key;
		int *field, simulated;
	} needed[] = {
		{ "spi_mode", &config->spi.mode, 0 },
		{ "spi_command_bits", &config->spi_frame.command_bits, 2 },
		{ "spi_read_command", &config->spi_frame.read_command, 3 },
		{ "spi_write_command", &config->spi_frame.write_command, 2 },
		{ "spi_address_bits", &config->spi_frame.address_bits, 8 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(needed); i++) {
		if (*needed[i].field != PARAM_UNSET)
			continue;
		if (!simulated)
			return light_refuse(err, -1, needed[i].key,
					    "is required: take it from the serial timing figures "
					    "of the %s's datasheet",
					    config->chip->name);
		*needed[i].field = needed[i].simulated;
	}
	config->spi.clock_hz = config->bus_clock_hz;
	return check_spi_frame(config, err);
}

static int finish_bus(struct light_config *config, bool simulated, struct error *err)
{
	const struct light_chip *chip = config->chip;
	const char *key = config->interface == PARAM_UNSET ? "bus" : "interface";

	if (config->interface == PARAM_UNSET) {
		bool named_spi = strstr(config->bus, "spidev"),
		     named_i2c = strstr(config->bus, "i2c");

		config->interface =
			named_spi || (!named_i2c && !chip->has_i2c) ? LIGHT_SPI : LIGHT_I2C;
	}

	bool spi = config->interface == LIGHT_SPI;
	int most_hz = spi && chip->max_spi_hz ? chip->max_spi_hz : chip->max_clock_hz;

	if (spi ? !chip->has_spi : !chip->has_i2c)
		return light_refuse(err, -1, key, "the %s has no %s port: use %s", chip->name,
				    spi ? "SPI" : "I2C", spi ? "I2C" : "SPI");
	if (config->bus_clock_hz == PARAM_UNSET && simulated)
		config->bus_clock_hz = most_hz;
	if (config->bus_clock_hz == PARAM_UNSET)
		config->bus_clock_hz = MIN(spi ? DEFAULT_SPI_HZ : DEFAULT_I2C_HZ, most_hz);
	if (config->bus_clock_hz > most_hz)
		return light_refuse(err, -1, "bus_clock_hz", "the %s takes %d at most", chip->name,
				    most_hz);
	return spi ? finish_spi(config, simulated, err) : finish_i2c(config, simulated, err);
}

static int check_calibration(const struct light_config *config, struct error *err)
{
	const struct param_list *points = &config->temperature_calibration;
	const char *key = "temperature_calibration";

	if (points->count % 2)
		return light_refuse(err, -1, key, "must be pairs of a code and its degrees");
	for (size_t i = 0; i < points->count; i += 2)
		if (points->value[i] < 0 || points->value[i + 1] > MAX_CALIBRATION_C)
			return light_refuse(err, -1, key,
					    "must give each code first, then degrees up to %d",
					    MAX_CALIBRATION_C);
	if (points->count == 2 && !config->chip->sensor)
		return light_refuse(err, -1, key,
				    "the %s needs two pairs of a code and its degrees",
				    config->chip->name);
	if (points->count < 4)
		return 0;

	double slope =
		(points->value[3] - points->value[1]) * (points->value[2] - points->value[0]);

	if (slope == 0)
		return light_refuse(err, -1, key,
				    "the two pairs must differ in code and in degrees");
	if (config->chip->sensor && slope * config->chip->sensor(config).step_c < 0)
		return light_refuse(err, -1, key, "runs the wrong way: a hot chip would read cold");
	return 0;
}

static void simulate_source(struct light_channel_config *source, int channel, double current_ma)
{
	static const struct {
		double x, y, lumens;
	} lasers[CHANNELS] = { { 0.700, 0.299, 40 }, { 0.170, 0.797, 100 }, { 0.144, 0.030, 8 } };

	if (isnan(source->max_current_ma))
		source->max_current_ma = current_ma;
	if (!source->xy.count && isnan(source->wavelength_nm))
		source->xy = (struct param_list){ 2, { lasers[channel].x, lasers[channel].y } };
	if (source->lumens == 0)
		source->lumens = lasers[channel].lumens;
	if (isnan(source->photodiode_ua))
		source->photodiode_ua = 500;
}

static bool is_described(const struct light_channel_config *source)
{
	return source->output != PARAM_UNSET || source->control != LIGHT_OPEN ||
	       source->threshold_ma > 0 || source->xy.count || !isnan(source->wavelength_nm) ||
	       source->lumens > 0 || !isnan(source->photodiode_ua);
}

static int check_output(const struct light_config *config, int channel, struct error *err)
{
	const struct light_channel_config *source = &config->channel[channel];
	const struct light_chip *chip = config->chip;
	int index = source->output - chip->first_output;

	if (index < 0 || index >= LIGHT_OUTPUTS)
		return light_refuse(err, channel, "output", "the %s has outputs %d to %d",
				    chip->name, chip->first_output,
				    chip->first_output + LIGHT_OUTPUTS - 1);
	if (light_channel_on(config, index) != channel)
		return light_refuse(err, channel, "output",
				    "%d already drives %s: give each primary its own",
				    source->output, channel_name(light_channel_on(config, index)));

	double most_ma = chip->source_max_ma ? chip->source_max_ma(config, channel)
					     : chip->output_max_ma[index];

	if (source->max_current_ma > most_ma)
		return light_refuse(err, channel, "max_current_ma",
				    "output %d of the %s gives %g at most", source->output,
				    chip->name, most_ma);
	return 0;
}

static int check_source(const struct light_config *config, int channel, struct error *err)
{
	const struct light_channel_config *source = &config->channel[channel];
	const double *xy = source->xy.value;

	if (source->threshold_ma >= source->max_current_ma)
		return light_refuse(err, channel, "threshold_ma",
				    "must be below max_current_ma, %g", source->max_current_ma);
	if (source->xy.count && !isnan(source->wavelength_nm))
		return light_refuse(err, channel, "wavelength_nm", "give this or xy, not both");
	if (source->xy.count && (xy[1] <= 0 || xy[0] + xy[1] > 1.0001))
		return light_refuse(err, channel, "xy",
				    "is no colour: y must be above 0, and x + y at most 1");
	if (!(config->chip->controls & 1U << source->control))
		return light_refuse(err, channel, "control", "the %s has no %s: use open%s",
				    config->chip->name,
				    source->control == LIGHT_CPC ? "continuous power control"
								 : "integrating power control",
				    config->chip->controls & 1U << LIGHT_CPC ? " or cpc" : "");
	if (source->control != LIGHT_OPEN && isnan(source->photodiode_ua))
		return light_refuse(err, channel, "photodiode_ua",
				    "is required in closed loop: measure the photodiode's current "
				    "at max_current_ma");
	return check_output(config, channel, err);
}

static int finish_sources(struct light_config *config, bool simulated, struct error *err)
{
	bool any = false;

	for (int channel = 0; channel < CHANNELS; channel++) {
		struct light_channel_config *source = &config->channel[channel];

		if (simulated)
			simulate_source(source, channel, config->chip->simulated_ma);
		if (isnan(source->max_current_ma) && is_described(source))
			return light_refuse(err, channel, "max_current_ma",
					    "is required on a real bus: give the most that the "
					    "source may carry");
		if (source->output == PARAM_UNSET)
			source->output = config->chip->first_output + channel;
		if (!(source->max_current_ma > 0)) {
			source->max_current_ma = source->lumens = 0;
			continue;
		}
		if (check_source(config, channel, err) < 0)
			return -EINVAL;
		any = true;
	}
	if (!any)
		return light_refuse(err, RED, "max_current_ma",
				    "is required, above 0, for at least one primary: give the most "
				    "that the source may carry");
	return 0;
}

int light_config_finish(struct light_config *config, struct error *err)
{
	if (!config->chip)
		return 0;
	if (!*config->bus)
		return light_refuse(err, -1, "bus",
				    "is required: name a device such as /dev/i2c-1, or sim");

	bool simulated = hal_is_simulated(config->bus);

	if (finish_sources(config, simulated, err) < 0 || finish_bus(config, simulated, err) < 0 ||
	    finish_lines(config, simulated, err) < 0 || check_calibration(config, err) < 0 ||
	    config->chip->check(config, err) < 0)
		return -EINVAL;
	if (config->chip->inferred_writes && !simulated && !config->accept_inferred)
		return light_refuse(err, -1, "accept_inferred",
				    "must be yes on a real bus: driving the %s rests on facts that "
				    "its datasheet does not state; check those in docs/%s.md first",
				    config->chip->name, config->chip->name);
	return 0;
}
