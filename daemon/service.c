#include "daemon/service.h"

#include <errno.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <systemd/sd-daemon.h>
#include <systemd/sd-event.h>

#include "api/pjlink/server.h"
#include "daemon/listeners.h"
#include "daemon/observer.h"

#define BOOT_ID_FILE "/proc/sys/kernel/random/boot_id"
#define PROBE_NS (30 * NS_PER_S)
#define LAST_SAVE_NS (5 * NS_PER_S)

struct service {
	const struct config *config;
	struct log *log;
	struct machine *machine;
	struct state state;
	struct worker saver;
	struct observer observer;
	struct listeners listeners;
	struct api *api;
	struct pjlink *pjlink;
	sd_event *loop;
	int news_fd; /* the engine has something to tell */
	uint64_t watchdog_us;
};

static const int ending_signals[] = { SIGTERM, SIGINT, SIGQUIT };

void service_signals(sigset_t *signals)
{
	sigemptyset(signals);
	sigaddset(signals, SIGHUP);
	for (size_t i = 0; i < ARRAY_SIZE(ending_signals); i++)
		sigaddset(signals, ending_signals[i]);
}

static void post_news(void *arg)
{
	eventfd_write(((struct service *)arg)->news_fd, 1);
}

static int on_news(sd_event_source *source, int fd, uint32_t events, void *arg)
{
	struct service *service = arg;
	eventfd_t count;

	(void)source, (void)events;
	eventfd_read(fd, &count);
	if (observer_update(&service->observer))
		waker_wake(&service->state.saver);
	api_notify(service->api);
	return 0;
}

static int on_hangup(sd_event_source *source, const struct signalfd_siginfo *info, void *arg)
{
	struct service *service = arg;
	struct error err;

	(void)source;
	/* With no tokens to reload and a terminal that has gone, nobody is watching the light. */
	if (!service->config->api.token_file[0] && info->ssi_code == SI_KERNEL)
		return sd_event_exit(service->loop, 0);
	if (api_reload_tokens(service->api, &err) < 0)
		log_message(service->log, LOG_ERR, "the old tokens stay in force: %s", err.text);
	else if (service->config->api.token_file[0])
		log_message(service->log, LOG_INFO, "the tokens were reloaded");
	pjlink_reload(service->pjlink);
	return 0;
}

static int on_watchdog(sd_event_source *source, uint64_t due_us, void *arg)
{
	struct service *service = arg;

	(void)due_us;
	if (machine_is_healthy(service->machine))
		sd_notify(0, "WATCHDOG=1");
	sd_event_source_set_time_relative(source, service->watchdog_us / 4);
	return sd_event_source_set_enabled(source, SD_EVENT_ONESHOT);
}

static int make_loop(struct service *service, struct error *err)
{
	int rc = sd_event_new(&service->loop);

	/* A signal without a handler ends the loop. */
	for (size_t i = 0; i < ARRAY_SIZE(ending_signals) && rc >= 0; i++)
		rc = sd_event_add_signal(service->loop, NULL, ending_signals[i], NULL, NULL);
	if (rc >= 0)
		rc = sd_event_add_signal(service->loop, NULL, SIGHUP, on_hangup, service);
	if (rc >= 0)
		rc = sd_event_add_io(service->loop, NULL, service->news_fd, EPOLLIN, on_news,
				     service);
	if (rc >= 0 && sd_watchdog_enabled(0, &service->watchdog_us) > 0)
		rc = sd_event_add_time(service->loop, NULL, CLOCK_MONOTONIC, 0, 1000, on_watchdog,
				       service);
	errno = -rc;
	return rc < 0 ? error_errno(err, "cannot make the event loop") : 0;
}

static struct worker_wait saver_turn(void *state)
{
	return (struct worker_wait){ state_poll(state, monotonic_ns(), false) };
}

/* Every start is recorded, so that a restart is never taken for a boot. */
static bool is_first_start_of_boot(struct service *service)
{
	AUTO_FCLOSE FILE *file = fopen(BOOT_ID_FILE, "re");
	char id[40];

	if (file && fscanf(file, "%39[0-9a-f-]", id) == 1)
		return state_claim_boot(&service->state, id);
	if (service->config->engine.autostart)
		log_message(service->log, LOG_WARNING, "autostart needs to read " BOOT_ID_FILE);
	return false;
}

static void autostart(struct service *service, bool first_start)
{
	struct error err = { .text = "this is not the first start since the boot" };

	if (!service->config->engine.autostart)
		return;
	if (first_start && engine_submit(service->machine->engine,
					 &(struct engine_command){ ENGINE_POWER_ON }, &err) == 0)
		log_message(service->log, LOG_INFO, "autostart: powering on");
	else
		log_message(service->log, LOG_NOTICE, "autostart: staying dark: %s", err.text);
}

static int start_engine(struct service *service, struct error *err)
{
	struct engine *engine = service->machine->engine;
	struct engine_status status;
	int rc;

	if ((rc = engine_execute(engine, &(struct engine_command){ ENGINE_PROBE }, err)) < 0 ||
	    (rc = worker_start(&service->saver, "saver", saver_turn, &service->state, err)) < 0 ||
	    (rc = machine_start(service->machine, service->log, err)) < 0)
		return rc;
	/* So that the first answer already names a part that is missing. */
	engine_await(engine, PROBE_NS, &status);
	return 0;
}

static int serve(struct service *service, struct error *err)
{
	const struct api_config *config = &service->config->api;
	struct api_context context = { config, service->machine->engine, &service->state,
				       service->machine->board.sim, service->log };
	bool first_start = is_first_start_of_boot(service);
	int rc;

	if ((rc = start_engine(service, err)) < 0 || (rc = make_loop(service, err)) < 0 ||
	    (rc = listeners_open(&service->listeners, config, err)) < 0 ||
	    (rc = api_new(&context, &service->api, err)) < 0 ||
	    (rc = pjlink_start(&service->config->pjlink, service->api, &service->pjlink, err)) <
		    0 ||
	    (rc = listeners_serve(&service->listeners, service->api, config, err)) < 0)
		return rc;
	autostart(service, first_start);
	observer_update(&service->observer);
	sd_notify(0, "READY=1");
	errno = -sd_event_loop(service->loop);
	return errno ? error_errno(err, "the event loop failed") : 0;
}

/* The light goes before anything that waits for a client or the disk. */
static void wind_down(struct service *service)
{
	struct error err;

	/* The loop that fed the watchdog has ended, and the power-down may outlast it. */
	sd_notify(0, "STOPPING=1");
	if (machine_darken(service->machine, &err) < 0)
		log_message(service->log, LOG_ERR, "%s; the light and the high voltage are cut",
			    err.text);
	observer_update(&service->observer);
	state_await_latch(&service->state);
	/* A handler may be waiting on the hung thread, and then cannot be joined. */
	if (worker_is_stuck(&service->machine->control, NS_PER_S / 2))
		return;
	pjlink_stop(service->pjlink);
	api_free(service->api);
	sd_event_unref(service->loop);
	if (!worker_stop(&service->saver, LAST_SAVE_NS))
		return;
	state_poll(&service->state, monotonic_ns(), true);
	state_release(&service->state);
	machine_close(service->machine);
}

int service_run(struct machine *machine, const struct config *config, struct log *log, bool trace,
		struct error *err)
{
	struct service *service = calloc(1, sizeof(*service));
	int rc;

	if (!service)
		return error_set(err, -ENOMEM, "out of memory");
	service->config = config;
	service->log = log;
	service->machine = machine;
	service->news_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);

	if ((rc = worker_init(&service->saver, err)) == 0 &&
	    (rc = state_dir_open(&service->state.dir, config->state_dir, log, err)) == 0 &&
	    (rc = machine_open(machine, config, (struct waker){ post_news, service },
			       trace ? log : NULL, err)) == 0) {
		state_load(&service->state, machine->engine,
			   (uint64_t)config->pattern_quota_mb << 20, worker_waker(&service->saver));
		observer_init(&service->observer, machine->engine, log);
		rc = serve(service, err);
		wind_down(service);
	} else {
		machine_close(machine);
	}
	/* An engine that could not be closed still has threads that use all this. */
	if (machine->engine)
		return rc < 0 ? rc : error_set(err, -ETIMEDOUT, "a thread would not end");
	state_dir_close(&service->state.dir);
	free(service);
	return rc;
}
