/* Reads the PSoC's status and its A/D channels in turn, and judges them. */
#include <errno.h>
#include <math.h>

#include "glv/module.h"

#define BIT(reading) (UINT32_C(1) << (reading))
#define ADC_VDDAH 6
#define ADC_TEMPERATURE 16
#define READ_TEMPERATURE (GLV_READ_ADC + ADC_TEMPERATURE)
#define STATUS_READINGS (BIT(GLV_READ_PROCESSOR) | BIT(GLV_READ_POWER))
#define ERROR_READINGS (BIT(GLV_READ_ERROR_SOURCE) | BIT(GLV_READ_ERROR_CODE))
#define DOWN_SLOWER 10
#define SERVICE_TURN_NS (20 * NS_PER_MS)

/* Table 3-22 */
static const struct adc_channel {
	const char *key, *name;
	enum { SHOWN, RAIL, CURRENT, DRIVE, TEMPERATURE } kind;
	unsigned arg; /* a rail's volts in tenths, a current's limit in the config, or a glv_dac */
	bool always_on;
} channels[GLV_ADC_CHANNELS] = {
#define LIMIT(key) CURRENT, offsetof(struct glv_config, key)
	{ "v5_v", "the 5 V supply", RAIL, 50, true },
	{ "v5_current_ma", "the 5 V current", LIMIT(max_v5_current_ma), true },
	{ "vh_v", "VH", RAIL, 240 },
	{ "vh_current_ma", "the VH current", LIMIT(max_vh_current_ma) },
	{ "vddx_v", "VDDx", RAIL, 33 },
	{ "vddx_current_ma", "the VDDx current", LIMIT(max_vddx_current_ma) },
	{ "vddah_v", "VDDAH", DRIVE, GLV_VDDAH },
	{ "vdda_v", "VDDA3.3", RAIL, 33 },
	{ "common_v", "common", DRIVE, GLV_COMMON },
	{ "bias_v", "bias", DRIVE, GLV_BIAS },
	{ "tout_v" },
	{ "tc0_u1_v" },
	{ "tc0_u2_v" },
	{ "tc0_u3_v" },
	{ "tc0_u4_v" },
	{ "vdda_current_ma", "the VDDA current", LIMIT(max_vdda_current_ma) },
	{ "temperature_c", "the temperature", TEMPERATURE, 0, true },
#undef LIMIT
};

const char *glv_adc_name(int channel)
{
	return channels[channel].key;
}

/* From the end of one reading to the time that it is due again, while the module is up. */
static uint64_t rest_ms(enum glv_reading reading)
{
	if (reading == GLV_READ_POWER || reading == READ_TEMPERATURE)
		return 100;
	if (reading == GLV_READ_ADC + ADC_VDDAH)
		return 400;
	if (reading >= GLV_READ_ADC)
		return channels[reading - GLV_READ_ADC].kind == SHOWN ? 5000 : 1000;
	return reading < GLV_READ_FIRMWARE ? 1000 : 600000;
}

static int judge_processor(struct glv *glv, struct error *err)
{
	int flags = glv->fact[GLV_READ_PROCESSOR] & (PSOC_WATCHDOG_RESET | PSOC_POWER_ON_RESET);
	/* The manual does not say what clears these flags, so only a new one tells of a reset. */
	int raised = flags & ~glv->monitor.reset_flags;

	if (!raised || glv->monitor.odd & BIT(GLV_READ_PROCESSOR))
		glv->monitor.reset_flags = flags;
	if (!raised)
		return 0;
	return error_fault(err, "glv_reset", -EIO, "the PSoC had a %s reset: check the 5 V supply",
			   raised & PSOC_WATCHDOG_RESET ? "watchdog" : "power-on");
}

static int judge_power(struct glv *glv, struct error *err)
{
	enum { ALL_ON = PSOC_LVDS_RX_48 | PSOC_LVDS_RX_2 | PSOC_RAILS };
	static const struct {
		int mask, wanted;
	} expectations[] = {
		[GLV_RAILS_OFF] = { PSOC_RAILS, 0 },
		[GLV_RAILS_LOW] = { PSOC_RAILS, PSOC_VDDA | PSOC_VDDX },
		[GLV_RAILS_ALL] = { PSOC_DRIVER_SHUTDOWN | ALL_ON, ALL_ON },
	};
	static const char *const names[8] = {
		"VDDx",
		"VDDA3.3",
		"VDDAH",
		[5] = "the COL receiver",
		"the deserializer",
		"the drivers' shutdown",
	};
	int power = glv->fact[GLV_READ_POWER], source = glv->fact[GLV_READ_ERROR_SOURCE];
	int wrong = (power ^ expectations[glv->rails].wanted) & expectations[glv->rails].mask;
	char last_error[120];

	if (!wrong)
		return 0;
	glv->maybe_on = true;
	/* Only a reset turns everything off and leaves no last error. */
	if (!(power & PSOC_RAILS) && source == 0)
		return error_fault(err, "glv_reset", -EIO,
				   "every rail is off with no error on record, so the PSoC reset: "
				   "check the 5 V supply and RES");

	int bit = __builtin_ctz(wrong);

	psoc_describe_error(source, (int8_t)glv->fact[GLV_READ_ERROR_CODE], last_error,
			    sizeof(last_error));
	return error_fault(err, "glv_power", -EIO,
			   "%s is %s (power status %02Xh; the PSoC's last error is %s)", names[bit],
			   power >> bit & 1 ? "on" : "off", power, last_error);
}

struct range {
	double low, high;
};

static struct range drive_range(const struct glv *glv, enum glv_dac dac)
{
	double tolerance_v = glv->config.drive_tolerance_v;
	double set_v = glv_dac_volts(&glv->eeprom.dac[dac], glv->tuning.code[dac]);
	double limit_v = glv_drive_limit_v(&glv->eeprom, &glv->config, dac);
	struct range range = { set_v - tolerance_v, set_v + tolerance_v };

	/* Half of the tolerance is left to the measurement when VDDAH is set at its limit. */
	if (dac == GLV_VDDAH)
		range.high = fmin(range.high, limit_v + tolerance_v / 2);
	return range;
}

static int judge_adc(struct glv *glv, int number, double value, struct error *err)
{
	const struct adc_channel *channel = &channels[number];
	const struct glv_adc_scale *scale = &glv->eeprom.adc[number];
	double nominal_v = (double)channel->arg / 10, share = glv->config.rail_tolerance;
	struct range range;

	if (!channel->always_on && glv->rails != GLV_RAILS_ALL)
		return 0;
	switch (channel->kind) {
	case TEMPERATURE:
		if (value >= scale->min && value <= scale->max)
			return 0;
		return error_fault(err, "glv_temperature_sensor", -EIO,
				   "the temperature reads %.1f C, outside its sensor's %g to %g: "
				   "check the flex cable",
				   value, scale->min, scale->max);
	case CURRENT:
		range.high = *(const double *)((const char *)&glv->config + channel->arg);
		if (value <= range.high)
			return 0;
		return error_fault(err, "glv_rail", -EIO, "%s is %.0f mA, above glv.max_%s, %g",
				   channel->name, value, channel->key, range.high);
	case RAIL:
		range = (struct range){ nominal_v * (1 - share), nominal_v * (1 + share) };
		break;
	case DRIVE:
		range = drive_range(glv, channel->arg);
		break;
	default:
		return 0;
	}
	if (value >= range.low && value <= range.high)
		return 0;
	return error_fault(err, "glv_rail", -EIO, "%s is %.2f V, outside %.2f to %.2f V",
			   channel->name, value, fmax(range.low, 0), range.high);
}

/* Needs the lock. */
static void publish_adc(struct glv *glv, int number, double value)
{
	glv->status.adc[number] = value;
	glv->status.vddah_v = glv->status.adc[ADC_VDDAH];
	glv->status.temperature_c = glv->status.adc[ADC_TEMPERATURE];
}

static int take_adc(struct glv *glv, int number, struct error *err)
{
	const uint8_t *reply = glv->psoc.reply;
	int high = glv->config.adc_byte_order == GLV_LOW_FIRST;
	int word = reply[high] << 8 | reply[!high];
	double value = glv_adc_value(&glv->eeprom.adc[number], (word & 0x3ff) - (word & 0x400));
	int rc = judge_adc(glv, number, value, err);

	/* An odd sample is shown only once a second one bears it out. */
	if (rc < 0 && !(glv->monitor.odd & BIT(GLV_READ_ADC + number)))
		return rc;

	LOCKED(&glv->lock);
	publish_adc(glv, number, rc < 0 && number == ADC_TEMPERATURE ? NAN : value);
	if (rc == 0 && number == ADC_TEMPERATURE)
		glv->status.temperature_ns = hal_now_ns(glv->hal);
	return rc;
}

static void publish_fact(struct glv *glv, enum glv_reading reading, int value)
{
	LOCKED(&glv->lock);
	glv->fact[reading] = value;
}

static int take_fact(struct glv *glv, enum glv_reading reading, struct error *err)
{
	const uint8_t *reply = glv->psoc.reply;

	publish_fact(glv, reading, reading >= GLV_READ_PING ? glv_lifetime_hours(reply) : reply[0]);
	if (reading == GLV_READ_PROCESSOR)
		return judge_processor(glv, err);
	return reading == GLV_READ_POWER ? judge_power(glv, err) : 0;
}

static int take_reading(struct glv *glv, int rc, struct error *err)
{
	struct glv_monitor *monitor = &glv->monitor;
	enum glv_reading reading = monitor->reading;
	uint64_t now_ns = hal_now_ns(glv->hal);
	uint64_t slower = glv->rails == GLV_RAILS_ALL ? 1 : DOWN_SLOWER;

	monitor->due_ns[reading] = now_ns + rest_ms(reading) * slower * NS_PER_MS;
	monitor->urgent &= ~BIT(reading);
	if (reading >= GLV_READ_ADC && reading != READ_TEMPERATURE)
		glv->service_until_ns = now_ns + SERVICE_TURN_NS;
	if (rc < 0)
		return rc;

	rc = reading >= GLV_READ_ADC ? take_adc(glv, reading - GLV_READ_ADC, err)
				     : take_fact(glv, reading, err);
	if (rc < 0 && !(monitor->odd & BIT(reading))) {
		/* Read it again, after what might name a deeper cause. */
		monitor->odd |= BIT(reading);
		monitor->urgent |= BIT(reading) | STATUS_READINGS | ERROR_READINGS;
		return 0;
	}
	monitor->odd &= ~BIT(reading);
	return rc;
}

static int start_reading(struct glv *glv, enum glv_reading reading)
{
	static const uint8_t types[] = { PSOC_PROCESSOR, PSOC_ERROR_SOURCE, PSOC_ERROR_CODE,
					 PSOC_POWER };
	struct psoc_command command;

	if (reading >= GLV_READ_ADC)
		command = psoc_adc(reading - GLV_READ_ADC);
	else if (reading >= GLV_READ_PING)
		command = psoc_read_eeprom(GLV_LIFETIME_BANK, reading == GLV_READ_PING
								      ? GLV_LIFETIME_PING
								      : GLV_LIFETIME_PONG);
	else if (reading >= GLV_READ_FIRMWARE)
		command = psoc_status(PSOC_FIRMWARE + reading - GLV_READ_FIRMWARE);
	else
		command = psoc_status(types[reading]);
	glv->monitor.reading = reading;
	return glv_ask(glv, command, take_reading);
}

int glv_monitor_read_urgent(struct glv *glv)
{
	uint32_t urgent = glv->monitor.urgent;

	return urgent ? start_reading(glv, __builtin_ctz(urgent)) : GLV_DONE;
}

int glv_monitor_read_due(struct glv *glv, bool foremost_only)
{
	const uint64_t *due_ns = glv->monitor.due_ns;
	uint64_t now_ns = hal_now_ns(glv->hal);
	int first = 0;

	if (!glv->identified || glv_await_psoc(glv) != GLV_DONE)
		return GLV_DONE;
	if (glv_monitor_read_urgent(glv) == GLV_WAIT)
		return GLV_WAIT;
	if (due_ns[GLV_READ_POWER] <= now_ns)
		return start_reading(glv, GLV_READ_POWER);
	if (due_ns[READ_TEMPERATURE] <= now_ns)
		return start_reading(glv, READ_TEMPERATURE);
	for (int reading = 1; reading < GLV_READINGS; reading++)
		if (due_ns[reading] < due_ns[first])
			first = reading;
	if (due_ns[first] <= now_ns)
		return foremost_only ? GLV_DONE : start_reading(glv, first);
	glv_wait_until(glv, due_ns[first]);
	return GLV_DONE;
}

void glv_monitor_survey(struct glv *glv, enum glv_survey survey)
{
	uint32_t *urgent = &glv->monitor.urgent;

	*urgent |= survey == GLV_SURVEY_FACTS ? BIT(GLV_READ_ADC) - 1 : STATUS_READINGS;
	if (survey == GLV_SURVEY_VDDAH)
		*urgent |= BIT(GLV_READ_ADC + ADC_VDDAH);
	for (int i = 0; i < GLV_ADC_CHANNELS && survey == GLV_SURVEY_HEALTH; i++)
		if (channels[i].always_on ||
		    (channels[i].kind != SHOWN && glv->rails == GLV_RAILS_ALL))
			*urgent |= BIT(GLV_READ_ADC + i);
}

void glv_monitor_withdraw(struct glv *glv)
{
	LOCKED(&glv->lock);
	for (int i = 0; i < GLV_ADC_CHANNELS; i++)
		publish_adc(glv, i, NAN);
}

void glv_monitor_forget(struct glv *glv, bool everything)
{
	if (everything)
		glv->monitor = (struct glv_monitor){ .reset_flags = -1 };

	LOCKED(&glv->lock);
	for (int i = 0; i < GLV_ADC_CHANNELS; i++) {
		if (everything || !channels[i].always_on) {
			publish_adc(glv, i, NAN);
			glv->monitor.due_ns[GLV_READ_ADC + i] = 0;
		}
	}
}
