#include "api/origin.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "state/json.h"

static void copy_lower(char to[PARAM_TEXT_MAX], const char *from)
{
	text_copy(to, PARAM_TEXT_MAX, from);
	for (; *to; to++)
		*to = (char)tolower((unsigned char)*to);
}

static bool is_listed(const char *list, const char *name)
{
	char lower_list[PARAM_TEXT_MAX], lower_name[PARAM_TEXT_MAX];

	copy_lower(lower_list, list);
	copy_lower(lower_name, name);
	return words_have(lower_list, lower_name);
}

/* A name can be pointed at us by whoever owns it. An address cannot. */
static bool host_is_ours(const struct api_config *config, const char *host)
{
	char name[PARAM_TEXT_MAX];
	struct in6_addr parsed;

	text_copy(name, sizeof(name), host);

	char *port = strrchr(name, ':');

	if (port && strspn(port + 1, "0123456789") == strlen(port + 1))
		*port = '\0';

	size_t length = strlen(name);

	if (length > 2 && name[0] == '[' && name[length - 1] == ']') {
		name[length - 1] = '\0';
		return inet_pton(AF_INET6, name + 1, &parsed) == 1;
	}
	return inet_pton(AF_INET, name, &parsed) == 1 || strcasecmp(name, "localhost") == 0 ||
	       is_listed(config->host_names, name);
}

int origin_check_config(const struct api_config *config, struct error *err)
{
	char copy[PARAM_TEXT_MAX], *rest = copy;

	if (strpbrk(config->host_names, ":/*"))
		return error_set(err, -EINVAL,
				 "api.host_names: write each name alone, as in projector.example, "
				 "with no scheme, port or wildcard");
	text_copy(copy, sizeof(copy), config->cors_origins);
	for (const char *origin; (origin = strsep(&rest, " ,"));) {
		const char *authority = strstr(origin, "://");

		if (*origin && (!authority || strpbrk(authority + strlen("://"), "/*")))
			return error_set(err, -EINVAL,
					 "api.cors_origins: write \"%.80s\" as SCHEME://HOST or "
					 "SCHEME://HOST:PORT, with no path, last slash or wildcard",
					 origin);
	}
	return 0;
}

int origin_check(const struct api_config *config, const char *host, const char *origin,
		 struct error *err)
{
	if (host && !host_is_ours(config, host))
		return error_set(err, -EACCES,
				 "Host: \"%.80s\" is not an address, localhost, or "
				 "one of api.host_names",
				 host);
	if (!origin)
		return 0;

	const char *authority = strstr(origin, "://");

	if (host && authority && strcasecmp(authority + strlen("://"), host) == 0)
		return 0;
	if (is_listed(config->cors_origins, origin))
		return 1;
	return error_set(err, -EACCES, "Origin: \"%.80s\" is not one of api.cors_origins", origin);
}
