#include "engine/settings.h"

#include <errno.h>
#include <math.h>

bool settings_primaries(const struct light_config *config, struct color_primary primary[CHANNELS])
{
	bool known = true;

	for (int i = 0; i < CHANNELS; i++) {
		const struct light_channel_config *channel = &config->channel[i];
		struct color_xy xy = { channel->xy.value[0], channel->xy.value[1] };
		struct error err;

		primary[i] = (struct color_primary){ 0 };
		if (!(channel->max_current_ma > 0))
			continue;
		if (channel->lumens > 0 &&
		    (channel->xy.count == 2 ||
		     (!isnan(channel->wavelength_nm) &&
		      color_from_wavelength(channel->wavelength_nm, &xy, &err) == 0)))
			primary[i] = (struct color_primary){ xy, channel->lumens };
		else
			known = false;
	}
	return known;
}

static int solve_white(const struct light_settings *settings, const struct light_config *config,
		       double full[CHANNELS], struct error *err)
{
	struct color_primary primary[CHANNELS];
	struct color_xy white = settings->xy;

	if (!settings_primaries(config, primary))
		return error_set(err, -EINVAL,
				 "needs lumens, and xy or wavelength_nm, for each primary in the "
				 "configuration; until then use gains");
	if (settings->white == WHITE_CCT &&
	    color_from_cct(settings->cct_k, settings->duv, &white, err) < 0)
		return -EINVAL;
	return color_solve(primary, white, full, err);
}

int settings_solve(const struct light_settings *settings, const struct light_config *config,
		   double full[CHANNELS], struct error *err)
{
	if (settings->white == WHITE_GAINS) {
		for (int i = 0; i < CHANNELS; i++)
			full[i] = config->channel[i].max_current_ma > 0 ? settings->gain[i] : 0;
	} else if (solve_white(settings, config, full, err) < 0) {
		return error_wrap(err, -EINVAL, settings->white == WHITE_CCT ? "cct_k" : "xy");
	}

	double headroom = light_config_headroom(config, full);

	for (int i = 0; i < CHANNELS; i++)
		full[i] *= headroom;
	return 0;
}
