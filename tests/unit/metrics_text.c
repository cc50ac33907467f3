/* Prometheus's text format, for what a running daemon cannot be made to say. */
#include "api/metrics_text.h"
#include "tests/unit/support/test.h"

static char written[500];

static struct metrics_text begin(void)
{
	return (struct metrics_text){ fmemopen(written, sizeof(written), "w") };
}

START_TEST(a_label_cannot_end_its_value_or_its_line)
{
	struct metrics_text text = begin();

	metrics_family(&text, "m", "gauge", "Help.");
	metrics_sample(&text, LABELS("a", "\"} 1\nx\\", "b", "é\xff"), 0.1 + 0.2);
	fclose(text.file);
	ck_assert_str_eq(written, "# HELP m Help.\n# TYPE m gauge\n"
				  "m{a=\"\\\"} 1?x\\\\\",b=\"é?\"} 0.3\n");
}

START_TEST(an_unknown_value_leaves_no_trace_and_a_large_count_is_exact)
{
	struct metrics_text text = begin();

	metrics_gauge(&text, "unknown", "Help.", NAN);
	metrics_counter(&text, "n_total", "Help.", 999999999999999);
	fclose(text.file);
	ck_assert_str_eq(written,
			 "# HELP n_total Help.\n# TYPE n_total counter\nn_total 999999999999999\n");
}

TESTS("metrics_text", a_label_cannot_end_its_value_or_its_line,
      an_unknown_value_leaves_no_trace_and_a_large_count_is_exact)
