#include "api/pjlink/config.h"

#include <errno.h>
#include <string.h>

#include "api/address.h"
#include "base/text.h"

#define KEY(field, kind) PARAM(struct pjlink_config, field, kind)
#define MAKE_A_PASSWORD "head -c 16 /dev/urandom | md5sum | head -c 32 > FILE"

const struct param pjlink_params[] = {
	{ KEY(listen, TEXT) },
	{ KEY(password_file, TEXT) },
	{ KEY(name, TEXT), "lumend" },
	{ KEY(idle_timeout_s, INT), "30", 1, 3600 },
	{ NULL },
};

/* Whatever a controller might hash otherwise than we do is refused here, where it can be said. */
static int take_password(struct pjlink_password *password, const char *line, struct error *err)
{
	size_t length = strlen(line);

	if (password->text[0])
		return error_set(err, -EINVAL,
				 "a second line: keep only the password, and # comments");
	if (length >= sizeof(password->text))
		return error_set(err, -EINVAL, "a password has %zu characters at most",
				 sizeof(password->text) - 1);
	for (const char *c = line; *c; c++)
		if (*c <= ' ' || *c > '~')
			return error_set(
				err, -EINVAL,
				"a password is one word of printable ASCII, alone on its line");
	if (strchr("\"'", line[0]) && line[length - 1] == line[0])
		return error_set(err, -EINVAL, "write the password without quotes");
	text_copy(password->text, sizeof(password->text), line);
	return 0;
}

static int read_password(const char *path, struct pjlink_password *password, struct error *err)
{
	AUTO_FCLOSE FILE *file = fopen(path, "re");
	int rc;

	if (!file) {
		rc = error_errno(err, "cannot read %s", path);
		return error_set(err, rc, "%s; make it with '" MAKE_A_PASSWORD "'", err->text);
	}

	CLEANUP(text_reader_release) struct text_reader reader;

	text_reader_init(&reader, file, 1024);
	while ((rc = text_reader_next(&reader, err)) > 0) {
		const char *line = text_trim(reader.line);

		if (*line && *line != '#' && *line != ';' && take_password(password, line, err) < 0)
			return error_wrap(err, -EINVAL, "%s:%zu", path, reader.number);
	}
	if (rc == 0 && !password->text[0])
		rc = error_set(err, -EINVAL,
			       "holds no password (a line that begins with # or ; is a comment); "
			       "make one with '" MAKE_A_PASSWORD "'");
	return rc < 0 ? error_wrap(err, rc, "%s", path) : 0;
}

int pjlink_config_password(const struct pjlink_config *config, struct pjlink_password *password,
			   struct error *err)
{
	*password = (struct pjlink_password){ 0 };
	if (config->password_file[0] && read_password(config->password_file, password, err) < 0)
		return error_wrap(err, -EINVAL, "pjlink.password_file");
	return 0;
}

static int check_name(const char *name, struct error *err)
{
	char clean[PJLINK_MAX_PARAMETER + 1];

	text_copy(clean, sizeof(clean), name);
	text_sanitize(clean);
	if (strcmp(clean, name) != 0)
		return error_set(
			err, -EINVAL,
			"pjlink.name: must be printable text of %d bytes at most, in a file "
			"saved as UTF-8 or UTF-16",
			PJLINK_MAX_PARAMETER);
	return 0;
}

int pjlink_config_check(const struct pjlink_config *config, struct error *err)
{
	struct address addresses[MAX_ADDRESSES];
	struct pjlink_password password;

	if (!config->listen[0])
		return 0;

	int count = address_parse_list(config->listen, addresses, err);

	if (count < 0)
		return error_wrap(err, count, "pjlink.listen");
	for (int i = 0; i < count; i++)
		if (!config->password_file[0] && !address_is_local(&addresses[i]))
			return error_set(
				err, -EINVAL,
				"pjlink.listen: other machines can reach %s, so it needs a "
				"password. Make one with '" MAKE_A_PASSWORD
				"' and set pjlink.password_file = FILE",
				address_format(&addresses[i], true).text);
	if (check_name(config->name, err) < 0)
		return -EINVAL;
	return pjlink_config_password(config, &password, err);
}
