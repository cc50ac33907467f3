#include "api/tls.h"

#include <errno.h>
#include <gnutls/gnutls.h>
#include <string.h>

#include "base/text.h"

static int read_pem(const char *key, const char *path, char **pem, struct error *err)
{
	AUTO_FCLOSE FILE *file = fopen(path, "re");
	size_t size;
	int rc;

	if (!file)
		return error_errno(err, "api.%s: cannot read %s", key, path);

	CLEANUP(text_reader_release) struct text_reader reader;
	AUTO_FCLOSE FILE *out = open_memstream(pem, &size);

	text_reader_init(&reader, file, 4096);
	if (!out)
		return error_errno(err, "api.%s", key);
	while ((rc = text_reader_next(&reader, err)) > 0)
		fprintf(out, "%s\n", text_trim(reader.line));
	if (rc == 0 && (fflush(out) != 0 || !strstr(*pem, "-----BEGIN ")))
		rc = error_set(err, -EINVAL, "it has no -----BEGIN line");
	return rc < 0 ? error_wrap(err, rc, "api.%s: %s must be PEM", key, path) : 0;
}

static int check_pair(const struct tls *tls, struct error *err)
{
	gnutls_datum_t certificate = { (unsigned char *)tls->certificate,
				       strlen(tls->certificate) };
	gnutls_datum_t key = { (unsigned char *)tls->key, strlen(tls->key) };
	gnutls_certificate_credentials_t credentials;
	int rc = gnutls_certificate_allocate_credentials(&credentials);

	if (rc == 0) {
		rc = gnutls_certificate_set_x509_key_mem(credentials, &certificate, &key,
							 GNUTLS_X509_FMT_PEM);
		gnutls_certificate_free_credentials(credentials);
	}
	if (rc >= 0)
		return 0;
	return error_set(err, -EINVAL,
			 "api.tls_certificate: needs a PEM certificate, and tls_key its PEM key "
			 "without a passphrase: %s",
			 gnutls_strerror(rc));
}

int tls_load(struct tls *tls, const struct api_config *config, struct error *err)
{
	*tls = (struct tls){ 0 };
	if (!config->tls_certificate[0] && !config->tls_key[0])
		return 0;
	if (!config->tls_key[0])
		return error_set(err, -EINVAL, "api.tls_certificate: needs tls_key too");
	if (!config->tls_certificate[0])
		return error_set(err, -EINVAL, "api.tls_key: needs tls_certificate too");
	if (read_pem("tls_certificate", config->tls_certificate, &tls->certificate, err) < 0 ||
	    read_pem("tls_key", config->tls_key, &tls->key, err) < 0)
		return -EINVAL;
	return check_pair(tls, err);
}

void tls_release(struct tls *tls)
{
	free(tls->certificate);
	free(tls->key);
}
