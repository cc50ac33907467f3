/* The sink that keeps a grid in memory, as a table of measurements. */
#include <float.h>
#include <math.h>

#include "pattern/grid.h"

struct table_sink {
	struct grid_sink sink;
	size_t max_values, count;
	bool column_major;
	struct pattern_table table;
};

static int begin(struct grid_sink *sink, const struct grid_shape *shape, struct error *err)
{
	struct table_sink *self = CONTAINER_OF(sink, struct table_sink, sink);

	if (shape->height > self->max_values / shape->width)
		return error_set(err, -EFBIG,
				 "the table is %zu wide and %zu high: the most is %zu values",
				 shape->width, shape->height, self->max_values);
	self->column_major = shape->column_major;
	self->table = (struct pattern_table){
		.rows = shape->height,
		.columns = shape->width,
		.value = calloc(shape->height * shape->width, sizeof(float)),
	};
	return self->table.value ? 0 : error_set(err, -ENOMEM, "out of memory");
}

static int put(struct grid_sink *sink, double value, struct error *err)
{
	struct table_sink *self = CONTAINER_OF(sink, struct table_sink, sink);
	size_t index = self->count++;

	if (!(fabs(value) <= FLT_MAX))
		return error_set(err, GRID_BAD_VALUE, "%g is not a usable number", value);
	if (self->column_major)
		index = index % self->table.rows * self->table.columns + index / self->table.rows;
	self->table.value[index] = (float)value;
	return 0;
}

int pattern_read_table(int input, size_t max_values, struct pattern_table *table, struct error *err)
{
	struct warnings unheard = { 0 };
	struct table_sink self = {
		.sink = { .begin = begin, .put = put, .warnings = &unheard },
		.max_values = max_values,
	};
	const char *format;
	int rc = grid_read(input, &self.sink, &format, err);

	if (rc < 0) {
		free(self.table.value);
		return rc;
	}
	*table = self.table;
	return 0;
}
