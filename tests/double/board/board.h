/* The board process: the simulator behind device nodes. One thread does everything. */
#pragma once

#include <jansson.h>

#include "sim/sim.h"
#include "tests/double/wire.h"

#define BOARD_CHIP "/dev/gpiochip0"
#define BOARD_LINES 32
#define BOARD_MAX_NODES 4
#define BOARD_MAX_CLIENTS 64

struct node {
	const char *path;
	bool reaches[SIM_PARTS];
	bool smbus_only;
	uint32_t clock_hz;
};

struct client;

struct line {
	int role;      /* -1 if nothing is wired to it */
	bool inverted; /* the part's pin is active while the SoC's is low */
	const char *name;
	struct hal_line *pin;  /* NULL while an output floats */
	bool active;	       /* an input, after the last edge that was passed on */
	struct client *holder; /* NULL while it is free */
	struct wire_line request;
};

/* A connection: a call or query that is on its way, an open node, or a requested line. */
struct client {
	int fd; /* -1 for a free slot */
	pid_t pid;
	bool control;
	uint64_t handle; /* 0 unless it is held */
	const struct node *node;
	struct line *line;
	uint8_t smbus_address;
	uint32_t spi_mode, spi_clock_hz;
};

struct downlink {
	const char *path; /* NULL without a GLV */
	int fd;		  /* -1 while the reader is gone */
	struct hal_stream *stream;
	uint8_t buffer[16384];
	size_t filled;
	double played_ns; /* when the serializer has sent all that it was given */
	uint64_t records;
};

struct board {
	struct hal_clock clock;
	struct sim_config config;
	struct sim *sim;
	struct hal *hal;
	struct hal_i2c *i2c;
	FILE *log;
	bool keeps_levels; /* as some SoCs do, a released output goes on driving */
	size_t node_count;
	struct node node[BOARD_MAX_NODES];
	struct line line[BOARD_LINES];
	struct downlink downlink;
	struct client client[BOARD_MAX_CLIENTS];
};

/* Fills in the configuration, nodes and lines. The board keeps pointers into `wiring`. */
MUST_CHECK int wiring_read(struct board *board, json_t *wiring, struct error *err);

/* Takes `fields`, and adds the time, the caller and the light's state after the event. */
void log_event(struct board *board, const struct client *client, const char *event, json_t *fields);

/* A call, which `caller` makes on what `owner` holds. Returns 0 or a negative errno. */
struct call {
	struct board *board;
	struct client *caller, *owner;
	struct wire_message *message;
};

int bus_stat(const struct call *call);
int bus_open(const struct call *call);
int i2c_answer(const struct call *call);
int spi_answer(const struct call *call);
int chip_answer(const struct call *call);
int line_answer(const struct call *call);

MUST_CHECK int lines_init(struct board *board, struct error *err);
/* Passes the edges of the inputs on to their holders. */
void lines_poll(struct board *board);
void line_release(struct board *board, struct line *line);
/* The level at the SoC's pin: true, false, or null while it floats. */
json_t *line_level(struct board *board, const struct line *line);

MUST_CHECK int downlink_init(struct board *board, struct error *err);
/* Plays what is due. Returns when to be called again, or NEVER for once the FIFO has bytes. */
uint64_t downlink_poll(struct board *board);

/* Answers one query, a line of JSON, with another. */
void control_answer(struct board *board, int fd);
