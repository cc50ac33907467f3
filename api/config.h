/* The [api] section of the configuration. A plain value. */
#pragma once

#include "base/param.h"

struct api_config {
	char listen[PARAM_TEXT_MAX];
	char token_file[PARAM_TEXT_MAX];
	char tls_certificate[PARAM_TEXT_MAX];
	char tls_key[PARAM_TEXT_MAX];
	char host_names[PARAM_TEXT_MAX];
	char cors_origins[PARAM_TEXT_MAX];
	int max_upload_mb;
	int max_connections;
	int max_websockets;
	int idle_timeout_s;
};

extern const struct param api_params[];

/* Reads the files that it names, too. The error begins with the key to mend. */
MUST_CHECK int api_config_check(const struct api_config *config, struct error *err);
