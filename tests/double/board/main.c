/*
 * board DIRECTORY WIRING
 *
 * Makes the sockets "devices" and "control" and the file "log" in the directory, prints "ready",
 * and serves until its standard input closes.
 */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "hal/linux.h"
#include "tests/double/board/board.h"

enum { POLL_INPUT, POLL_DEVICES, POLL_CONTROL, POLL_DOWNLINK, POLL_CLIENTS };

static int (*const answers[WIRE_OPS])(const struct call *call) = {
	[WIRE_STAT] = bus_stat,		  [WIRE_OPEN] = bus_open,
	[WIRE_I2C_FUNCS] = i2c_answer,	  [WIRE_I2C_ADDRESS] = i2c_answer,
	[WIRE_I2C_TRANSFER] = i2c_answer, [WIRE_SPI_GET_MODE] = spi_answer,
	[WIRE_SPI_SET_MODE] = spi_answer, [WIRE_SPI_CLOCK] = spi_answer,
	[WIRE_SPI_TRANSFER] = spi_answer, [WIRE_CHIP_INFO] = chip_answer,
	[WIRE_LINE_INFO] = chip_answer,	  [WIRE_LINE_REQUEST] = chip_answer,
	[WIRE_LINE_GET] = line_answer,	  [WIRE_LINE_SET] = line_answer,
};

static int listen_at(const char *directory, const char *name, struct error *err)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s", directory, name);
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)) < 0 ||
	    listen(fd, BOARD_MAX_CLIENTS) < 0)
		return error_errno(err, "%s", address.sun_path);
	return fd;
}

static void admit(struct board *board, int listener, bool control)
{
	struct ucred peer = { 0 };
	socklen_t length = sizeof(peer);
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0)
		return;
	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &length);
	for (size_t i = 0; i < BOARD_MAX_CLIENTS; i++) {
		if (board->client[i].fd < 0) {
			board->client[i] = (struct client){ fd, peer.pid, control };
			return;
		}
	}
	close(fd);
}

static void drop(struct board *board, struct client *client)
{
	if (client->line)
		line_release(board, client->line);
	close(client->fd);
	*client = (struct client){ .fd = -1 };
}

static void answer_call(struct board *board, struct client *caller)
{
	struct wire_message message;
	struct call call = { board, caller, NULL, &message };

	if (recv(caller->fd, &message, sizeof(message), 0) != sizeof(message) ||
	    message.op >= WIRE_OPS)
		return;
	for (size_t i = 0; i < BOARD_MAX_CLIENTS && message.handle; i++)
		if (board->client[i].handle == message.handle)
			call.owner = &board->client[i];
	message.result =
		call.owner || message.op <= WIRE_OPEN ? answers[message.op](&call) : -EBADF;
	send(caller->fd, &message, sizeof(message), 0);
}

static void serve_clients(struct board *board, const struct pollfd *pollers)
{
	/* What closed comes first: a line is free as soon as its holder has gone. */
	for (size_t i = 0; i < BOARD_MAX_CLIENTS; i++)
		if (pollers[i].revents && board->client[i].handle)
			drop(board, &board->client[i]);

	for (size_t i = 0; i < BOARD_MAX_CLIENTS; i++) {
		struct client *client = &board->client[i];

		if (!pollers[i].revents || client->fd < 0)
			continue;
		if (client->control)
			control_answer(board, client->fd);
		else
			answer_call(board, client);
		if (!client->handle)
			drop(board, client);
	}
}

static void serve(struct board *board, int devices, int control)
{
	struct pollfd pollers[POLL_CLIENTS + BOARD_MAX_CLIENTS] = {
		[POLL_INPUT] = { STDIN_FILENO, POLLIN },
		[POLL_DEVICES] = { devices, POLLIN },
		[POLL_CONTROL] = { control, POLLIN },
	};

	while (!pollers[POLL_INPUT].revents) {
		uint64_t downlink_ns = downlink_poll(board);

		serve_clients(board, pollers + POLL_CLIENTS);
		if (pollers[POLL_DEVICES].revents)
			admit(board, devices, false);
		if (pollers[POLL_CONTROL].revents)
			admit(board, control, true);

		uint64_t sim_ns = sim_poll(board->sim), now_ns = hal_now_ns(board->hal);
		uint64_t wake_ns =
			CLAMP(MIN(sim_ns, downlink_ns), now_ns, now_ns + 100 * NS_PER_MS);
		struct timespec timeout = { .tv_nsec = wake_ns - now_ns };

		lines_poll(board);
		pollers[POLL_DOWNLINK] =
			(struct pollfd){ downlink_ns == NEVER ? board->downlink.fd : -1, POLLIN };
		for (size_t i = 0; i < BOARD_MAX_CLIENTS; i++)
			pollers[POLL_CLIENTS + i] = (struct pollfd){ board->client[i].fd, POLLIN };
		ppoll(pollers, ARRAY_SIZE(pollers), &timeout, NULL);
	}
}

static int run(struct board *board, const char *directory, json_t *wiring, struct error *err)
{
	char path[256];

	for (size_t i = 0; i < BOARD_MAX_CLIENTS; i++)
		board->client[i].fd = -1;
	hal_linux_clock_init(&board->clock);
	snprintf(path, sizeof(path), "%s/log", directory);
	board->log = fopen(path, "we");
	if (!board->log)
		return error_errno(err, "%s", path);
	if (wiring_read(board, wiring, err) < 0 ||
	    sim_new(&board->config, &board->clock, &board->sim, err) < 0)
		return -EINVAL;
	board->hal = sim_hal(board->sim);
	if (board->hal->open_i2c(board->hal, "I2C", &board->i2c, err) < 0 ||
	    lines_init(board, err) < 0 || downlink_init(board, err) < 0)
		return -EINVAL;

	AUTO_CLOSE int devices = listen_at(directory, "devices", err);
	AUTO_CLOSE int control = listen_at(directory, "control", err);

	if (devices < 0 || control < 0)
		return -EINVAL;
	downlink_poll(board);
	puts("ready");
	fflush(stdout);
	serve(board, devices, control);
	return 0;
}

int main(int argc, char **argv)
{
	/* Static, as its parts last until the process ends. */
	static struct board board;
	struct error err = { .text = "usage: board DIRECTORY WIRING, where WIRING is JSON" };
	json_auto_t *wiring = argc == 3 ? json_loads(argv[2], 0, NULL) : NULL;

	signal(SIGPIPE, SIG_IGN);
	signal(SIGCHLD, SIG_IGN);
	if (wiring && run(&board, argv[1], wiring, &err) == 0)
		return EXIT_SUCCESS;
	fprintf(stderr, "board: %s\n", err.text);
	return EXIT_FAILURE;
}
