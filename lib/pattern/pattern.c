/* The sink that makes a pattern of a grid: it settles the units and the pixel axis. */
#include "pattern/grid.h"
#include "pattern/writer.h"

/* Arithmetic in floats leaves a 1 as 1.0000001, and that is nobody's mistake. */
#define ROUNDING_NOISE 1e-6

struct pattern_sink {
	struct grid_sink sink;
	const struct pattern_output *output;
	struct grid_shape shape;
	enum pattern_units units;
	size_t columns;
	double level_gain;
	uint16_t highest;
	size_t codes_put;
	bool beyond_first_of_four; /* a code other than 0 has stood there */
	struct writer *writer;
	uint16_t *line;
	size_t line_length, filled;
};

static enum pattern_axis pixel_axis(const struct grid_shape *shape, enum pattern_axis wanted)
{
	if (shape->kind == GRID_COLUMNS)
		return PATTERN_AXIS_X;
	if (shape->kind == GRID_VECTOR)
		return PATTERN_AXIS_Y;
	if (wanted != PATTERN_AXIS_AUTO)
		return wanted;
	if ((shape->height == PATTERN_PIXELS) != (shape->width == PATTERN_PIXELS))
		return shape->height == PATTERN_PIXELS ? PATTERN_AXIS_Y : PATTERN_AXIS_X;
	return shape->kind == GRID_IMAGE || shape->width == 1 ? PATTERN_AXIS_Y : PATTERN_AXIS_X;
}

static int check_size(const struct pattern_sink *self, const struct writer_layout *layout,
		      struct error *err)
{
	enum pattern_fit fit = self->sink.options->fit;

	if (layout->columns > PATTERN_MAX_COLUMNS)
		return error_set(err, -EFBIG, "that is %zu columns, and a pattern has at most %d",
				 layout->columns, PATTERN_MAX_COLUMNS);
	if (layout->samples > GRID_MAX_SIDE ||
	    (uint64_t)layout->samples * layout->columns > GRID_MAX_VALUES)
		return error_set(err, -EFBIG,
				 "the most is %zu along the pixel axis, and %zu values in all",
				 GRID_MAX_SIDE, GRID_MAX_VALUES);
	if (layout->samples > PATTERN_PIXELS && fit != PATTERN_FIT_SCALE)
		return error_set(err, -EINVAL,
				 "the pixel axis must be %d long, not %zu; crop it, or add "
				 "fit=scale to resample it",
				 PATTERN_PIXELS, layout->samples);
	if (layout->samples < PATTERN_PIXELS && fit == PATTERN_FIT_NONE)
		return error_set(err, -EINVAL,
				 "the pixel axis must be %d long, not %zu; add fit=scale to "
				 "resample it, or fit=center to pad it",
				 PATTERN_PIXELS, layout->samples);
	if (layout->columns > self->output->max_columns)
		return error_set(err, -ENOSPC,
				 "that is %zu columns, and there is room for %zu; delete a pattern",
				 layout->columns, self->output->max_columns);
	return 0;
}

static int end_value(struct pattern_sink *self, uint16_t sample, struct error *err)
{
	self->line[self->filled++] = sample;
	if (self->filled < self->line_length)
		return 0;
	self->filled = 0;
	return writer_put_line(self->writer, self->line, err);
}

static int put_level(struct grid_sink *sink, double value, struct error *err)
{
	struct pattern_sink *self = CONTAINER_OF(sink, struct pattern_sink, sink);

	if (!(value >= -ROUNDING_NOISE && value <= self->shape.full_scale + ROUNDING_NOISE))
		return error_set(err, GRID_BAD_VALUE,
				 "%.9g is not a level from 0 to %g; for codes, use units=dac",
				 value, self->shape.full_scale);
	/* Level 0.1 is a tie, which must fall the same way however the file spelled it. */
	return end_value(self, (uint16_t)(value * self->level_gain + 0.5 + ROUNDING_NOISE), err);
}

static int put_code(struct grid_sink *sink, double value, struct error *err)
{
	struct pattern_sink *self = CONTAINER_OF(sink, struct pattern_sink, sink);

	if (!(value >= -ROUNDING_NOISE && value <= PATTERN_MAX_CODE + ROUNDING_NOISE))
		return error_set(err, GRID_BAD_VALUE, "%.9g is not a code from 0 to %d%s", value,
				 PATTERN_MAX_CODE,
				 value > 0 && value <= self->shape.full_scale
					 ? "; for levels of light, use units=level"
					 : "");

	uint16_t code = (uint16_t)(value + ROUNDING_NOISE);

	if (value - code > ROUNDING_NOISE)
		return error_set(err, GRID_BAD_VALUE,
				 "%.10g is not a whole code; round it, or for levels from 0 to 1, "
				 "use units=level",
				 value);
	self->highest = MAX(self->highest, code);
	self->beyond_first_of_four |= self->codes_put++ % 4 && code;
	return end_value(self, code, err);
}

static enum pattern_units choose_units(const struct grid_shape *shape, enum pattern_units wanted)
{
	if (shape->units != PATTERN_UNITS_AUTO)
		return shape->units;
	if (wanted != PATTERN_UNITS_AUTO)
		return wanted;
	return shape->kind == GRID_IMAGE ? PATTERN_LEVEL : PATTERN_DAC;
}

static int begin(struct grid_sink *sink, const struct grid_shape *shape, struct error *err)
{
	struct pattern_sink *self = CONTAINER_OF(sink, struct pattern_sink, sink);
	bool along_x = pixel_axis(shape, sink->options->axis) == PATTERN_AXIS_X;
	const struct writer_layout layout = {
		.columns = along_x ? shape->height : shape->width,
		.samples = along_x ? shape->width : shape->height,
		.lines_are_columns = along_x != shape->column_major,
		.scale = sink->options->fit == PATTERN_FIT_SCALE,
	};
	int rc = check_size(self, &layout, err);

	if (rc < 0)
		return error_wrap(err, rc, "the %s is %zu wide and %zu high",
				  shape->kind == GRID_IMAGE ? "image" : "table", shape->width,
				  shape->height);

	self->shape = *shape;
	self->columns = layout.columns;
	self->units = choose_units(shape, sink->options->units);
	self->level_gain = PATTERN_FULL_LEVEL / shape->full_scale;
	sink->put = self->units == PATTERN_LEVEL ? put_level : put_code;
	self->line_length = shape->column_major ? shape->height : shape->width;
	self->line = calloc(self->line_length, sizeof(*self->line));
	self->writer = writer_new(&layout, self->output);
	if (!self->line || !self->writer)
		return error_set(err, -ENOMEM, "out of memory");
	return 0;
}

int pattern_read(int input, const struct pattern_options *options,
		 const struct pattern_output *output, struct pattern_info *info,
		 struct warnings *warnings, struct error *err)
{
	struct pattern_sink self = {
		.sink = { .begin = begin, .options = options, .warnings = warnings },
		.output = output,
	};
	const char *format;
	int rc = grid_read(input, &self.sink, &format, err);

	if (rc == 0)
		rc = writer_finish(self.writer, err);
	free(self.writer);
	free(self.line);
	if (rc < 0)
		return rc;

	if (self.highest == 1 && self.shape.kind != GRID_COLUMNS)
		warnings_add(warnings,
			     "every value is 0 or 1, and they were taken as codes out of %d; if 1 "
			     "means full light, use units=level",
			     PATTERN_MAX_CODE);
	if (options->raw && self.highest && !self.beyond_first_of_four && self.columns % 4 == 0)
		warnings_add(warnings,
			     "three values in every four are 0, as if the data were 64-bit "
			     "integers; raw is u16, so in NumPy use astype(\"<u2\")");
	*info = (struct pattern_info){ self.columns, self.units, format };
	return 0;
}
