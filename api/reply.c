/* What handlers use to read a request and to answer it. */
#include "api/route.h"

#include <errno.h>
#include <microhttpd.h>
#include <string.h>

static int set_json(struct reply *reply, json_t *value, const char *type)
{
	AUTO_JSON *owned = value;
	AUTO_FREE char *text = json_print(owned);
	char *line;

	if (!text || asprintf(&line, "%s\n", text) < 0)
		return error_set(&reply->err, -ENOMEM, "out of memory");
	free(reply->data);
	reply->data = line;
	reply->size = strlen(line);
	reply->type = type;
	return 0;
}

int reply_json(struct reply *reply, json_t *value)
{
	return set_json(reply, value, "application/json");
}

int reply_embedded(struct reply *reply, const struct embedded *file, const char *type)
{
	reply->data = malloc(file->size + 1);
	if (!reply->data)
		return error_set(&reply->err, -ENOMEM, "out of memory");
	memcpy(reply->data, file->data, file->size + 1);
	reply->size = file->size;
	reply->type = type;
	return 0;
}

static int status_of(int rc)
{
	switch (-rc) {
	case EINVAL:
		return MHD_HTTP_BAD_REQUEST;
	case ENOENT:
		return MHD_HTTP_NOT_FOUND;
	case EBUSY:
	case ECANCELED:
		return MHD_HTTP_CONFLICT;
	case EFBIG:
		return 413;
	case EAGAIN:
		return MHD_HTTP_TOO_MANY_REQUESTS;
	case ENOSPC:
	case EDQUOT:
		return MHD_HTTP_INSUFFICIENT_STORAGE;
	default:
		return MHD_HTTP_SERVICE_UNAVAILABLE;
	}
}

int reply_problem(struct reply *reply, int rc)
{
	if (reply->status < MHD_HTTP_BAD_REQUEST)
		reply->status = status_of(rc);
	set_json(reply,
		 json_pack("{ss ss si so}", "type", "about:blank", "title",
			   MHD_get_reason_phrase_for(reply->status), "status", reply->status,
			   "detail", json_of_text(reply->err.text)),
		 "application/problem+json");
	return rc;
}

const char *query_text(const struct request *request, const char *name)
{
	return json_string_value(json_object_get(request->query, name));
}

static int query_param(const struct request *request, const struct param *param, void *value,
		       struct error *err)
{
	const char *text = query_text(request, param->name);

	if (text && param_parse(param, value, text, err) < 0)
		return error_wrap(err, -EINVAL, "%s", param->name);
	return 0;
}

int query_flag(const struct request *request, const char *name, bool *value, struct error *err)
{
	if (query_param(request, &(struct param){ name, PARAM_BOOL }, value, err) < 0)
		return error_set(err, -EINVAL, "%s: must be true or false", name);
	return 0;
}

int query_number(const struct request *request, const char *name, double min, double max,
		 double *value, struct error *err)
{
	return query_param(request, &(struct param){ name, PARAM_REAL, .min = min, .max = max },
			   value, err);
}

int api_command(struct api *api, int type, struct error *err)
{
	return engine_submit(api->engine, &(struct engine_command){ type }, err);
}
