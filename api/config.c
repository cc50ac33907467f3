#include "api/config.h"

#include <errno.h>

#include "api/address.h"
#include "api/origin.h"
#include "api/tls.h"
#include "api/tokens.h"

#define KEY(field, kind) PARAM(struct api_config, field, kind)

const struct param api_params[] = {
	{ KEY(listen, TEXT), "127.0.0.1:8470" },
	{ KEY(token_file, TEXT) },
	{ KEY(tls_certificate, TEXT) },
	{ KEY(tls_key, TEXT) },
	{ KEY(host_names, TEXT) },
	{ KEY(cors_origins, TEXT) },
	{ KEY(max_upload_mb, INT), "512", 1, 4096 },
	{ KEY(max_connections, INT), "64", 32, 512 },
	{ KEY(max_websockets, INT), "16", 1, 128 },
	{ KEY(idle_timeout_s, INT), "15", 1, 3600 },
	{ NULL },
};

int api_config_check(const struct api_config *config, struct error *err)
{
	CLEANUP(tls_release) struct tls tls = { 0 };
	struct address addresses[MAX_ADDRESSES];
	struct token_list tokens;
	int count = address_parse_list(config->listen, addresses, err);

	if (count < 0)
		return error_wrap(err, count, "api.listen");
	for (int i = 0; i < count; i++)
		if (tokens_check_address(config->token_file, &addresses[i], err) < 0)
			return error_wrap(err, -EINVAL, "api.listen");
	if (config->token_file[0] && token_list_read(&tokens, config->token_file, err) < 0)
		return error_wrap(err, -EINVAL, "api.token_file");
	return origin_check_config(config, err) < 0 ? -EINVAL : tls_load(&tls, config, err);
}
