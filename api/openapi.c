/* GET /openapi.json. */
#include "api/handlers.h"

EMBED(openapi_json, "api/openapi.json");

int openapi_get(struct request *request, struct reply *reply)
{
	(void)request;
	return reply_embedded(reply, &openapi_json, "application/json");
}
