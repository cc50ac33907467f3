/* The [pjlink] section of the configuration. A plain value. */
#pragma once

#include "api/pjlink/session.h"
#include "base/param.h"

struct pjlink_config {
	char listen[PARAM_TEXT_MAX]; /* empty where PJLink is off */
	char password_file[PARAM_TEXT_MAX];
	char name[PARAM_TEXT_MAX];
	int idle_timeout_s;
};

extern const struct param pjlink_params[];

/* Reads the password file too. The error begins with the key to mend. */
MUST_CHECK int pjlink_config_check(const struct pjlink_config *config, struct error *err);
/* Gives an empty password if no file is configured. No error quotes the file. */
MUST_CHECK int pjlink_config_password(const struct pjlink_config *config,
				      struct pjlink_password *password, struct error *err);
