/*
 * The column encoders beside memcpy() of the same output, in cache. The time is this thread's
 * processor time, and the best of several turns, so that other work on the machine matters little.
 */
#include <string.h>
#include <time.h>

#include "glv/encode.h"

/* One write of the default size, laid out as at the top rate of simple timing. */
#define COLUMNS 29
#define STRIDE (GLV_PACKET_CLOCKS + 3)
#define PASSES 1000
/* About five seconds: a virtual machine has slow spells that outlast a shorter run. */
#define TURNS 600

struct bench {
	_Alignas(4096) struct glv_record out[COLUMNS * STRIDE];
	_Alignas(4096) struct glv_record packets[COLUMNS][GLV_PACKET_CLOCKS];
	_Alignas(4096) uint16_t codes[COLUMNS][GLV_PIXELS];
};

static double thread_seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* The C library's own, which the compiler can neither inline nor leave out. */
static void copy(void *to, const void *from, size_t size)
{
	void *(*volatile function)(void *, const void *, size_t) = memcpy;

	function(to, from, size);
}

static void copy_at_once(struct bench *bench)
{
	copy(bench->out, bench->packets, sizeof(bench->packets));
}

static void copy_each(struct bench *bench)
{
	for (int i = 0; i < COLUMNS; i++)
		copy(bench->out + i * STRIDE, bench->packets[i], sizeof(bench->packets[i]));
}

static void encode(struct bench *bench, const struct glv_encoder *encoder)
{
	for (int i = 0; i < COLUMNS; i++)
		glv_encode_packet(encoder, bench->out + i * STRIDE, bench->codes[i]);
}

static void encode_plain(struct bench *bench)
{
	encode(bench, &glv_encoder_plain);
}

static void encode_fastest(struct bench *bench)
{
	encode(bench, glv_encoder_fastest());
}

static void take_turn(struct bench *bench, void (*pass)(struct bench *), double *best_columns_per_s)
{
	double start = thread_seconds();

	for (int i = 0; i < PASSES; i++)
		pass(bench);

	double columns_per_s = PASSES * COLUMNS / (thread_seconds() - start);

	*best_columns_per_s = MAX(*best_columns_per_s, columns_per_s);
}

static void print(const char *name, double columns_per_s, double baseline)
{
	printf("%-6s %9.0f columns/s  %.2f of memcpy\n", name, columns_per_s,
	       columns_per_s / baseline);
}

int main(void)
{
	static struct bench bench;
	double baseline = 0, plain = 0, fastest = 0;

	for (int i = 0; i < COLUMNS; i++) {
		for (int pixel = 0; pixel < GLV_PIXELS; pixel++)
			bench.codes[i][pixel] = (i * 37 + pixel) & GLV_MAX_CODE;
		glv_encode_packet(&glv_encoder_plain, bench.packets[i], bench.codes[i]);
	}
	for (int turn = 0; turn < TURNS; turn++) {
		/* memcpy()'s rate depends on size and alignment, so it gets the better of two. */
		take_turn(&bench, copy_at_once, &baseline);
		take_turn(&bench, copy_each, &baseline);
		take_turn(&bench, encode_plain, &plain);
		take_turn(&bench, encode_fastest, &fastest);
	}
	print("memcpy", baseline, baseline);
	print("plain", plain, baseline);
	if (glv_encoder_fastest() != &glv_encoder_plain)
		print(glv_encoder_fastest()->name, fastest, baseline);
	return EXIT_SUCCESS;
}
