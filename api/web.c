/* The dashboard's files. They hold no data, so they need no token. */
#include "api/handlers.h"

#include <errno.h>
#include <string.h>

#define HTML "text/html; charset=utf-8"
#define CSS "text/css; charset=utf-8"
#define SCRIPT "text/javascript; charset=utf-8"
#define SVG "image/svg+xml"

EMBED(web_advice_js, "api/web/advice.js");
EMBED(web_calibration_js, "api/web/calibration.js");
EMBED(web_chart_js, "api/web/chart.js");
EMBED(web_charts_css, "api/web/charts.css");
EMBED(web_cie_js, "api/web/cie.js");
EMBED(web_color_js, "api/web/color.js");
EMBED(web_controls_css, "api/web/controls.css");
EMBED(web_devices_js, "api/web/devices.js");
EMBED(web_diagram_js, "api/web/diagram.js");
EMBED(web_dom_js, "api/web/dom.js");
EMBED(web_drop_js, "api/web/drop.js");
EMBED(web_estop_js, "api/web/estop.js");
EMBED(web_faults_js, "api/web/faults.js");
EMBED(web_format_js, "api/web/format.js");
EMBED(web_frame_js, "api/web/frame.js");
EMBED(web_http_js, "api/web/http.js");
EMBED(web_icon_svg, "api/web/icon.svg");
EMBED(web_index_html, "api/web/index.html");
EMBED(web_light_js, "api/web/light.js");
EMBED(web_link_js, "api/web/link.js");
EMBED(web_login_js, "api/web/login.js");
EMBED(web_main_js, "api/web/main.js");
EMBED(web_panels_css, "api/web/panels.css");
EMBED(web_patterns_js, "api/web/patterns.js");
EMBED(web_poll_js, "api/web/poll.js");
EMBED(web_power_js, "api/web/power.js");
EMBED(web_presets_js, "api/web/presets.js");
EMBED(web_problem_js, "api/web/problem.js");
EMBED(web_registers_js, "api/web/registers.js");
EMBED(web_simulator_js, "api/web/simulator.js");
EMBED(web_slider_js, "api/web/slider.js");
EMBED(web_telemetry_js, "api/web/telemetry.js");
EMBED(web_theme_css, "api/web/theme.css");
EMBED(web_widgets_js, "api/web/widgets.js");

static const struct {
	const char *name;
	const struct embedded *content;
	const char *type;
} files[] = {
	{ "advice.js", &web_advice_js, SCRIPT },
	{ "calibration.js", &web_calibration_js, SCRIPT },
	{ "chart.js", &web_chart_js, SCRIPT },
	{ "charts.css", &web_charts_css, CSS },
	{ "cie.js", &web_cie_js, SCRIPT },
	{ "color.js", &web_color_js, SCRIPT },
	{ "controls.css", &web_controls_css, CSS },
	{ "devices.js", &web_devices_js, SCRIPT },
	{ "diagram.js", &web_diagram_js, SCRIPT },
	{ "dom.js", &web_dom_js, SCRIPT },
	{ "drop.js", &web_drop_js, SCRIPT },
	{ "estop.js", &web_estop_js, SCRIPT },
	{ "faults.js", &web_faults_js, SCRIPT },
	{ "format.js", &web_format_js, SCRIPT },
	{ "frame.js", &web_frame_js, SCRIPT },
	{ "http.js", &web_http_js, SCRIPT },
	{ "icon.svg", &web_icon_svg, SVG },
	{ "light.js", &web_light_js, SCRIPT },
	{ "link.js", &web_link_js, SCRIPT },
	{ "login.js", &web_login_js, SCRIPT },
	{ "main.js", &web_main_js, SCRIPT },
	{ "panels.css", &web_panels_css, CSS },
	{ "patterns.js", &web_patterns_js, SCRIPT },
	{ "poll.js", &web_poll_js, SCRIPT },
	{ "power.js", &web_power_js, SCRIPT },
	{ "presets.js", &web_presets_js, SCRIPT },
	{ "problem.js", &web_problem_js, SCRIPT },
	{ "registers.js", &web_registers_js, SCRIPT },
	{ "simulator.js", &web_simulator_js, SCRIPT },
	{ "slider.js", &web_slider_js, SCRIPT },
	{ "telemetry.js", &web_telemetry_js, SCRIPT },
	{ "theme.css", &web_theme_css, CSS },
	{ "widgets.js", &web_widgets_js, SCRIPT },
};

int web_page(struct request *request, struct reply *reply)
{
	(void)request;
	return reply_embedded(reply, &web_index_html, HTML);
}

int web_file(struct request *request, struct reply *reply)
{
	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		if (strcmp(files[i].name, request->name) == 0)
			return reply_embedded(reply, files[i].content, files[i].type);
	return error_set(&reply->err, -ENOENT, "the dashboard has no file %.100s", request->name);
}
