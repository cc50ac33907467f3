#include "daemon/board.h"

#include "daemon/wiring.h"
#include "hal/linux.h"

static struct hal *pick(struct hal *hal, const char *name)
{
	struct board *board = CONTAINER_OF(hal, struct board, hal);

	return hal_is_simulated(name) ? sim_hal(board->sim) : &board->system;
}

static int open_i2c(struct hal *hal, const char *name, struct hal_i2c **bus, struct error *err)
{
	hal = pick(hal, name);
	return hal->open_i2c(hal, name, bus, err);
}

static int open_spi(struct hal *hal, const char *name, const struct hal_spi_config *config,
		    struct hal_spi **bus, struct error *err)
{
	hal = pick(hal, name);
	return hal->open_spi(hal, name, config, bus, err);
}

static int open_line(struct hal *hal, const char *name, enum hal_role role,
		     enum hal_direction direction, struct hal_line **line, struct error *err)
{
	hal = pick(hal, name);
	return hal->open_line(hal, name, role, direction, line, err);
}

static int open_stream(struct hal *hal, const char *name, struct hal_stream **stream,
		       struct error *err)
{
	hal = pick(hal, name);
	return hal->open_stream(hal, name, stream, err);
}

static void trace_traffic(struct hal *hal, const char *text)
{
	log_message(CONTAINER_OF(hal, struct board, hal)->trace, LOG_DEBUG, "%s", text);
}

int board_open(struct board *board, const struct config *config, struct hal_clock *clock,
	       struct log *trace, struct error *err)
{
	struct sim_config sim;

	*board = (struct board){
		.hal = { open_i2c, open_spi, open_line, open_stream, trace ? trace_traffic : NULL,
			 clock },
		.trace = trace,
	};
	hal_linux_init(&board->system, clock);
	if (!wiring_board(&config->engine, &sim))
		return 0;
	sim.light.answers_while_disabled = config->answers_while_disabled;
	sim.glv.gap_spread = config->gap_spread;
	sim.threaded = true;
	sim.glv.seed = config->seed;
	return sim_new(&sim, clock, &board->sim, err);
}

void board_close(struct board *board)
{
	sim_free(board->sim);
	board->sim = NULL;
}
