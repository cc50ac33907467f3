/*
 * The GPIO chip. A holder's value becomes a level through its active-low flag, and the level
 * becomes the part's "active" through the board's inverter, so a wrong polarity shows.
 */
#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "tests/double/board/board.h"

static bool is_input(const struct line *line)
{
	return line->role == HAL_LIGHT_ALARM || line->role == HAL_GLV_READY ||
	       line->role == HAL_INTERLOCK || line->role == HAL_VSYNC;
}

/* Turns the holder's value into the part's, or back. */
static bool across(const struct line *line, bool value)
{
	return value ^ line->inverted ^ !!(line->request.flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW);
}

json_t *line_level(struct board *board, const struct line *line)
{
	int active = line->role < 0 ? -1 : sim_get_line(board->sim, line->role);

	return active < 0 ? json_null() : json_boolean(active ^ line->inverted);
}

static void log_line(struct board *board, const struct client *client, const char *event,
		     const struct line *line)
{
	log_event(board, client, event,
		  json_pack("{si ss? ss sb so}", "offset", line->request.offset, "role",
			    line->role < 0 ? NULL : hal_role_name(line->role), "consumer",
			    line->request.consumer, "output",
			    !!(line->request.flags & GPIO_V2_LINE_FLAG_OUTPUT), "level",
			    line_level(board, line)));
}

static int drive(struct board *board, struct line *line, bool value)
{
	bool active = across(line, value);
	struct error err;

	if (line->role < 0)
		return 0;
	if (line->pin)
		return line->pin->set(line->pin, active);
	return board->hal->open_line(board->hal, line->name, line->role,
				     active ? HAL_OUTPUT_ACTIVE : HAL_OUTPUT_INACTIVE, &line->pin,
				     &err);
}

static int request(const struct call *call, struct line *line)
{
	int rc = 0;

	if (line->holder) {
		log_line(call->board, call->caller, "busy", line);
		return -EBUSY;
	}
	line->request = call->message->line;
	if (line->request.flags & GPIO_V2_LINE_FLAG_OUTPUT)
		rc = drive(call->board, line, line->request.value);
	else if (!is_input(line))
		hal_line_release(&line->pin);
	if (rc < 0)
		return rc;
	line->holder = call->caller;
	call->caller->line = line;
	call->caller->handle = call->message->new_handle;
	log_line(call->board, call->caller, "request", line);
	return 0;
}

void line_release(struct board *board, struct line *line)
{
	if (!is_input(line) && !board->keeps_levels)
		hal_line_release(&line->pin);
	log_line(board, line->holder, "release", line);
	line->holder = NULL;
}

int chip_answer(const struct call *call)
{
	struct wire_message *message = call->message;

	if (!call->owner->node || strcmp(call->owner->node->path, BOARD_CHIP) != 0)
		return -ENOTTY;
	if (message->op == WIRE_CHIP_INFO) {
		message->chip = (struct gpiochip_info){ "gpiochip0", "board", BOARD_LINES };
		return 0;
	}
	if (message->line.offset >= BOARD_LINES)
		return -EINVAL;

	struct line *line = &call->board->line[message->line.offset];

	if (message->op == WIRE_LINE_REQUEST)
		return request(call, line);
	text_copy(message->line.name, GPIO_MAX_NAME_SIZE, line->name);
	text_copy(message->line.consumer, GPIO_MAX_NAME_SIZE,
		  line->holder ? line->request.consumer : "");
	return 0;
}

int line_answer(const struct call *call)
{
	struct line *line = call->owner->line;

	if (!line)
		return -ENOTTY;
	if (call->message->op == WIRE_LINE_GET) {
		int active = line->pin ? line->pin->get(line->pin) : 0;

		call->message->value = across(line, active > 0);
		return MIN(active, 0);
	}
	if (!(line->request.flags & GPIO_V2_LINE_FLAG_OUTPUT))
		return -EPERM;

	int rc = drive(call->board, line, call->message->value);

	log_line(call->board, call->caller, "set", line);
	return rc;
}

int lines_init(struct board *board, struct error *err)
{
	for (struct line *line = board->line; line < board->line + BOARD_LINES; line++) {
		if (!is_input(line))
			continue;

		int rc = board->hal->open_line(board->hal, line->name, line->role, HAL_INPUT_EDGES,
					       &line->pin, err);

		if (rc < 0)
			return rc;
		line->active = line->pin->get(line->pin) > 0;
	}
	return 0;
}

static void pass_edge(struct line *line, uint64_t time_ns)
{
	bool rising = across(line, line->active);
	uint64_t wanted = rising ? GPIO_V2_LINE_FLAG_EDGE_RISING : GPIO_V2_LINE_FLAG_EDGE_FALLING;

	/* Like the kernel, it drops an edge for which the holder has left no room. */
	if (line->holder && (line->request.flags & wanted))
		wire_send_edge(line->holder->fd, line->request.uapi, rising, time_ns);
}

void lines_poll(struct board *board)
{
	for (struct line *line = board->line; line < board->line + BOARD_LINES; line++) {
		struct hal_edges edges;

		if (!is_input(line) || line->pin->take_edges(line->pin, &edges) < 0)
			continue;
		for (unsigned i = 0; i < edges.activations + edges.deactivations; i++) {
			line->active = !line->active;
			pass_edge(line,
				  line->active ? edges.last_activation_ns : hal_now_ns(board->hal));
		}
	}
}
