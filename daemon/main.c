/* The command line, the process's signals, and its exit status. */
#include <errno.h>
#include <getopt.h>
#include <malloc.h>
#include <string.h>
#include <sysexits.h>

#include "base/text.h"
#include "daemon/journal.h"
#include "daemon/probe.h"
#include "daemon/safe_off.h"
#include "daemon/service.h"

#define LOG_ENTRIES 256
#define TRACE_ENTRIES 8192

static const char usage[] =
	"Usage: lumend --config FILE [--set SECTION.KEY=VALUE]... [--trace] [MODE]\n"
	"Runs a projector's light engine, and serves its API.\n"
	"\n"
	"  --config FILE    the configuration\n"
	"  --set S.K=V      override one key of it\n"
	"  --trace          log the bus traffic, by register name\n"
	"\n"
	"Modes, in place of running:\n"
	"  --check-config   check the configuration, and touch no hardware\n"
	"  --probe          check the wiring, with the light dark\n"
	"  --safe-off       darken the hardware\n"
	"  --help, --version\n";

enum mode { SERVE = 1, CHECK_CONFIG, PROBE, SAFE_OFF, HELP, VERSION };

struct options {
	enum mode mode;
	const char *config;
	char **overrides;
	size_t override_count;
	bool trace;
};

static struct config config;
static struct machine machine;
static struct journal journal;
static struct sigaction earlier_actions[NSIG];

static bool parse_options(int argc, char **argv, struct options *options)
{
	static const struct option known[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "set", required_argument, NULL, 's' },
		{ "trace", no_argument, NULL, 't' },
		{ "check-config", no_argument, NULL, CHECK_CONFIG },
		{ "probe", no_argument, NULL, PROBE },
		{ "safe-off", no_argument, NULL, SAFE_OFF },
		{ "help", no_argument, NULL, HELP },
		{ "version", no_argument, NULL, VERSION },
		{ NULL },
	};
	const char *mistake = NULL;

	for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
		if (option == '?')
			return false;
		if (option == 'c')
			options->config = optarg;
		else if (option == 's')
			options->overrides[options->override_count++] = optarg;
		else if (option == 't')
			options->trace = true;
		else if (options->mode == SERVE)
			options->mode = option;
		else
			mistake = "give one mode at most";
	}
	if (optind < argc)
		mistake = "it takes only options; a file goes after --config";
	else if (!options->config && options->mode < HELP)
		mistake = "--config is required";
	if (mistake)
		fprintf(stderr, "lumend: %s\n", mistake);
	return !mistake;
}

/*
 * Cutting the lines is not strictly safe in a handler, but the process is lost anyway. If the
 * thread that crashed held a lock that this needs, the alarm ends the wait.
 */
static void on_crash(int number, siginfo_t *info, void *context)
{
	const struct sigaction *earlier = &earlier_actions[number];

	signal(SIGALRM, SIG_DFL);
	alarm(1);
	if (machine.engine)
		engine_cut(machine.engine);
	alarm(0);
	sigaction(number, earlier, NULL);
	if (earlier->sa_flags & SA_SIGINFO)
		earlier->sa_sigaction(number, info, context);
	raise(number);
}

static void on_nudge(int number)
{
	(void)number;
}

static void set_up_signals(void)
{
	static const int fatal[] = { SIGSEGV, SIGBUS,  SIGILL,	SIGFPE, SIGABRT,
				     SIGSYS,  SIGTRAP, SIGXCPU, SIGALRM };
	/* A stopped daemon guards nothing, so the terminal may not stop it. */
	static const int ignored[] = { SIGPIPE, SIGXFSZ, SIGUSR2, SIGTSTP, SIGTTOU };
	const struct sigaction crash = { .sa_sigaction = on_crash,
					 .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK };
	sigset_t blocked;

	for (size_t i = 0; i < ARRAY_SIZE(fatal); i++)
		sigaction(fatal[i], &crash, &earlier_actions[fatal[i]]);
	for (size_t i = 0; i < ARRAY_SIZE(ignored); i++)
		signal(ignored[i], SIG_IGN);
	sigaction(WORKER_SIGNAL, &(struct sigaction){ .sa_handler = on_nudge }, NULL);
	service_signals(&blocked);
	sigprocmask(SIG_BLOCK, &blocked, NULL);
}

static int fail(int status, struct error *err)
{
	text_sanitize(err->text);
	fprintf(stderr, "lumend: %s\n", err->text);
	return status;
}

static int run(const struct options *options)
{
	struct error err;
	int rc;

	if (config_load(&config, options->config, options->overrides, options->override_count,
			options->mode == SAFE_OFF, &err) < 0)
		return fail(EX_CONFIG, &err);
	if (options->mode == CHECK_CONFIG) {
		printf("%s is valid\n", options->config);
		return EXIT_SUCCESS;
	}

	/* An arena for each connection's thread would let a burst of them keep its memory. */
	mallopt(M_ARENA_MAX, 2);
	set_up_signals();
	if (journal_open(&journal, options->trace ? TRACE_ENTRIES : LOG_ENTRIES, &err) < 0)
		return fail(EXIT_FAILURE, &err);
	if (options->mode == SAFE_OFF)
		rc = safe_off_run(&machine, &config, options->trace ? &journal.log : NULL, &err);
	else if (options->mode == PROBE)
		rc = probe_run(&config, options->trace ? &journal.log : NULL, &err);
	else
		rc = service_run(&machine, &config, &journal.log, options->trace, &err);
	if (rc < 0)
		log_message(&journal.log, LOG_ERR, "%s", err.text);
	journal_close(&journal);
	/* With a thread stuck, exit() could wait for it, or pull the libraries from under it. */
	if (machine.engine)
		_exit(EXIT_FAILURE);
	/* Such as a socket from systemd that needs tokens: no restart would mend it. */
	if (rc == -EINVAL && options->mode == SERVE)
		return EX_CONFIG;
	return rc < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	AUTO_FREE char **overrides = calloc(argc, sizeof(*overrides));
	struct options options = { SERVE, .overrides = overrides };

	if (!overrides || !parse_options(argc, argv, &options)) {
		fputs(usage, stderr);
		return EX_USAGE;
	}
	if (options.mode < HELP)
		return run(&options);
	fputs(options.mode == HELP ? usage : "lumend " LUMEND_VERSION "\n", stdout);
	return EXIT_SUCCESS;
}
