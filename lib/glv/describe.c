/* What the module has told of itself, as a report. */
#include <math.h>
#include <string.h>

#include "glv/module.h"

/* A copy, so that the lock is not held while the report is written. */
struct knowledge {
	bool identified;
	struct glv_eeprom eeprom;
	int fact[GLV_READ_ADC];
	struct glv_status status;
};

static void recall(struct glv *glv, struct knowledge *known)
{
	LOCKED(&glv->lock);
	known->identified = glv->identified;
	known->eeprom = glv->eeprom;
	known->status = glv->status;
	memcpy(known->fact, glv->fact, sizeof(known->fact));
}

static void describe_eeprom(const struct glv_eeprom *eeprom, const struct glv_config *config,
			    struct report *report)
{
	char version[8];

	for (int i = 0; i < GLV_LABELS; i++)
		report_text(report, eeprom->label[i], "identity.%s", glv_label_name(i));
	snprintf(version, sizeof(version), "%d.%d", eeprom->version[0], eeprom->version[1]);
	report_text(report, version, "identity.eeprom_version");

	report_number(report, eeprom->dac[GLV_VDDAH].min_v, "limits.min_vddah_v");
	report_number(report, glv_drive_limit_v(eeprom, config, GLV_VDDAH), "limits.max_vddah_v");
	report_number(report, glv_drive_limit_v(eeprom, config, GLV_COMMON), "limits.max_common_v");
	report_number(report, glv_drive_limit_v(eeprom, config, GLV_BIAS), "limits.max_bias_v");
	report_number(report, eeprom->max_slope, "limits.max_slope");
	report_number(report, eeprom->max_ecref, "limits.max_ecref");
}

static void describe_facts(const int *fact, struct report *report)
{
	const int *firmware = &fact[GLV_READ_FIRMWARE];
	int hours = MAX(fact[GLV_READ_PING], fact[GLV_READ_PONG]);
	int8_t code = (int8_t)fact[GLV_READ_ERROR_CODE];
	char text[120];

	if (firmware[3] >= 0) {
		snprintf(text, sizeof(text), "%d.%d.%d", firmware[0], firmware[1],
			 firmware[2] * 256 + firmware[3]);
		report_text(report, text, "firmware");
	}
	if (fact[GLV_READ_ERROR_CODE] >= 0) {
		psoc_describe_error(fact[GLV_READ_ERROR_SOURCE], code, text, sizeof(text));
		report_number(report, fact[GLV_READ_ERROR_SOURCE], "last_error.source");
		report_number(report, code, "last_error.code");
		report_text(report, text, "last_error.text");
	}
	report_number(report, hours < 0 ? NAN : (double)hours, "lifetime_hours");
}

static void describe_inferred(const struct glv_config *config, struct report *report)
{
	for (const struct param *param = glv_params; param->name; param++) {
		const void *field = param_field(param, config);

		if (!(param->flags & PARAM_INFERRED))
			continue;
		if (param->type == PARAM_CHOICE)
			report_text(report, param->choices[*(const int *)field], "inferred.%s",
				    param->name);
		else
			report_number(report,
				      param->type == PARAM_INT ? *(const int *)field
							       : *(const double *)field,
				      "inferred.%s", param->name);
	}
}

void glv_describe(struct glv *glv, struct report *report)
{
	struct knowledge known;

	recall(glv, &known);
	if (known.identified)
		describe_eeprom(&known.eeprom, &glv->config, report);
	report_number(report, glv->config.max_v5_current_ma, "limits.max_v5_current_ma");
	describe_facts(known.fact, report);
	describe_inferred(&glv->config, report);
	/* Three decimals are finer than any channel's step. */
	for (int i = 0; i < GLV_ADC_CHANNELS; i++)
		report_number(report, round(known.status.adc[i] * 1e3) / 1e3, "telemetry.%s",
			      glv_adc_name(i));
}
