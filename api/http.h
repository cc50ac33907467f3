/* One HTTP exchange, as libmicrohttpd's callbacks. Their closure is the struct api. */
#pragma once

#include <microhttpd.h>

void *http_begin(void *api, const char *target, struct MHD_Connection *http);
enum MHD_Result http_continue(void *api, struct MHD_Connection *http, const char *url,
			      const char *method, const char *version, const char *data,
			      size_t *size, void **state);
void http_end(void *api, struct MHD_Connection *http, void **state,
	      enum MHD_RequestTerminationCode why);
