/* The frame loop: fades, the queue, its counters, and the limit on every source. */
#include "tests/unit/support/engine_rig.h"

#define LIGHT .light = light_variants
#define FRAME_NS (10 * NS_PER_MS)
#define RATE .frame_rate_hz = 100

static void set_brightness(struct engine_rig *rig, double brightness, double transition_ms)
{
	RIG_OK(rig, engine_rig_set(rig, (struct light_settings){ brightness, .gain = { 1, 1, 1 },
								 .transition_ms = transition_ms }));
}

static double red_share(struct engine_rig *rig)
{
	return engine_rig_light(rig).current_ma[RED] /
	       rig->config.light.channel[RED].max_current_ma;
}

static void require_line(struct engine_rig *rig, double from, double to, int frames)
{
	for (int frame = 0; frame <= frames; frame++) {
		engine_rig_run(rig, frame ? FRAME_NS : 0);
		REQUIRE(fabs(red_share(rig) - (from + (to - from) * frame / frames)) < 0.003,
			"%g in frame %d of %d from %g to %g", red_share(rig), frame, frames, from,
			to);
	}
}

START_TEST(a_fade_is_continuous_when_it_is_retargeted)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, RATE });
	set_brightness(&rig, 0.9, 1000);
	require_line(&rig, 0.1, 0.5, 50);
	ck_assert(rig.status.fading);
	set_brightness(&rig, 0.2, 300);
	require_line(&rig, 0.5, 0.2, 30);
	ck_assert(!rig.status.fading);
	require_line(&rig, 0.2, 0.2, 5);
	engine_rig_close(&rig);
}

START_TEST(a_fade_goes_on_through_a_reconfiguration)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, RATE });
	set_brightness(&rig, 0.9, 1000);
	require_line(&rig, 0.1, 0.3, 25);
	RIG_OK(&rig, engine_rig_patch(&rig, "red.pwm_delay_us=10"));
	require_line(&rig, 0.3, 0.9, 75);
	ck_assert_double_eq(rig.status.settings.transition_ms, 1000);
	engine_rig_close(&rig);
}

START_TEST(a_power_off_ends_a_fade_and_the_queue)
{
	const struct frame frames[] = { { { 0.5F, 1, 1 } }, { { 1, 1, 1 } } };
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, RATE });
	set_brightness(&rig, 0.8, 60000);
	RIG_OK(&rig, frames_push(engine_frames(rig.engine), frames, 2, 0, &rig.err));
	engine_rig_run(&rig, FRAME_NS);
	engine_rig_command(&rig, ENGINE_POWER_OFF);
	ck_assert_int_eq(frames_push(engine_frames(rig.engine), frames, 2, 0, &rig.err), -EBUSY);
	engine_rig_settle(&rig);
	engine_rig_power_on(&rig);
	require_line(&rig, 0.4, 0.4, 5);
	engine_rig_close(&rig);
}

static void run_one_frame(struct engine_rig *rig)
{
	uint64_t count = engine_rig_status(rig).frames.count;

	while (engine_rig_status(rig).frames.count == count)
		engine_rig_turn(rig, NEVER);
}

static void require_frame(struct engine_rig *rig, const struct frame *frame, size_t number)
{
	struct sim_light_state before = engine_rig_light(rig), after;

	sim_reset_peaks(rig->sim);
	run_one_frame(rig);
	after = engine_rig_light(rig);
	for (int i = 0; i < CHANNELS; i++) {
		double full_ma = rig->config.light.channel[i].max_current_ma;

		REQUIRE(fabs(after.current_ma[i] / full_ma - frame->factor[i]) < 0.002,
			"frame %zu gives %g mA for %g", number, after.current_ma[i],
			frame->factor[i]);
		REQUIRE(after.peak_current_ma[i] <= fmax(before.current_ma[i], after.current_ma[i]),
			"frame %zu overshoots to %g mA", number, after.peak_current_ma[i]);
	}
}

START_TEST(ten_thousand_frames_arrive_in_order_and_none_overshoots)
{
	enum { FRAMES = 10000, QUEUE = 700, BATCH = 250 };
	AUTO_FREE struct frame *frames = calloc(FRAMES, sizeof(*frames));
	uint64_t random = 6;

	for (size_t i = 0; i < FRAMES; i++)
		for (int channel = 0; channel < CHANNELS; channel++)
			frames[i].factor[channel] = (float)test_uniform(&random);
	for (int vsync = 0; vsync < 2; vsync++) {
		struct engine_rig rig;
		struct frames_status status;
		size_t pushed = 0;

		engine_rig_configure(&rig, (struct engine_board){ LIGHT, RATE, .vsync = vsync });
		rig.config.frame_queue = QUEUE;
		engine_rig_build(&rig);
		engine_rig_boot(&rig);
		engine_rig_power_on(&rig);
		set_brightness(&rig, 1, 0);

		struct frames *queue = engine_frames(rig.engine);

		ck_assert_int_eq(frames_push(queue, frames, QUEUE + 1, 0, &rig.err), -EFBIG);
		for (size_t i = 0; i < FRAMES; i++) {
			while (pushed < FRAMES &&
			       frames_push(queue, frames + pushed, BATCH, 0, &rig.err) != -EAGAIN)
				pushed += BATCH;
			/* A late control thread delays the queue, and drops nothing. */
			rig.clock.now_ns += i % 1000 == 500 ? 4 * FRAME_NS : 0;
			require_frame(&rig, &frames[i], i);
		}
		require_frame(&rig, &frames[FRAMES - 1], FRAMES);
		require_frame(&rig, &frames[FRAMES - 1], FRAMES + 1);
		frames_get_status(queue, &status);
		ck_assert_uint_eq(status.used, FRAMES);
		ck_assert_uint_eq(status.underruns, 1);
		frames_reset(queue);
		require_frame(&rig, &(struct frame){ { 1, 1, 1 } }, FRAMES + 2);
		engine_rig_close(&rig);
	}
}

static struct frame_counters after_stall(struct engine_rig *rig, uint64_t stall_ns)
{
	run_one_frame(rig);
	rig->thread[RIG_CONTROL].hung = true;
	engine_rig_run(rig, stall_ns);
	rig->thread[RIG_CONTROL].hung = false;
	engine_rig_run(rig, 0);
	return engine_rig_status(rig).frames;
}

START_TEST(frames_are_counted_with_their_lateness)
{
	for (int vsync = 0; vsync < 2; vsync++) {
		struct engine_rig rig;

		engine_rig_start(&rig, (struct engine_board){ LIGHT, RATE, .vsync = vsync });
		engine_rig_run(&rig, 1000 * FRAME_NS);

		struct frame_counters frames = engine_rig_status(&rig).frames;

		ck_assert_uint_eq(frames.count, 1000);
		ck_assert_uint_eq(frames.lateness[0], 1000);
		ck_assert_uint_eq(frames.late + frames.lateness_max_ns, 0);
		ck_assert_double_eq_tol((double)engine_rig_status(&rig).lit_ns, 1e10, FRAME_NS);

		frames = after_stall(&rig, FRAME_NS + 3 * NS_PER_MS);
		ck_assert_uint_eq(frames.late, 0);
		ck_assert_uint_eq(frames.lateness_max_ns, 3 * NS_PER_MS);
		ck_assert_uint_eq(lateness_bounds_us[8], 5000);
		ck_assert_uint_eq(frames.lateness[8], 1);
		ck_assert_uint_eq(after_stall(&rig, FRAME_NS + 6 * NS_PER_MS).late, 1);
		/* Two are missed, and one is late. */
		ck_assert_uint_eq(after_stall(&rig, 3 * FRAME_NS + 6 * NS_PER_MS).late, 4);
		engine_rig_close(&rig);
	}
}

START_TEST(frames_follow_vsync_and_no_timer)
{
	struct engine_rig rig;

	engine_rig_start(&rig, (struct engine_board){ LIGHT, RATE, .vsync = true });
	run_one_frame(&rig);
	engine_rig_inject(&rig, "vsync_lost", NAN);
	engine_rig_run(&rig, 9 * FRAME_NS);
	ck_assert_uint_eq(engine_rig_status(&rig).frames.count, 1);
	engine_rig_heal(&rig);
	engine_rig_run(&rig, 20 * FRAME_NS);
	ck_assert_uint_eq(engine_rig_status(&rig).frames.count, 21);
	engine_rig_require_state(&rig, ENGINE_ON);
	engine_rig_close(&rig);
}

/* Often one end of the range. */
static double share(uint64_t *random)
{
	double value = 1.6 * test_uniform(random) - 0.2;

	return CLAMP(value, 0, 1);
}

static int set_at_random(struct engine_rig *rig, uint64_t *random)
{
	struct light_settings settings = { share(random), test_random(random) % 3 };

	for (int i = 0; i < CHANNELS; i++)
		settings.gain[i] = share(random);
	settings.cct_k = 1667 + 15000 * share(random);
	settings.xy.x = 0.1 + 0.6 * share(random);
	settings.xy.y = 0.1 + 0.6 * share(random);
	settings.blank = test_random(random) % 8 == 0;
	settings.transition_ms = test_random(random) % 2 ? 0 : 200 * share(random);
	return engine_rig_set(rig, settings);
}

static void push_at_random(struct engine_rig *rig, uint64_t *random)
{
	struct frame frames[4];

	for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
		for (int channel = 0; channel < CHANNELS; channel++)
			frames[i].factor[channel] = (float)share(random);
	RIG_OK(rig, frames_push(engine_frames(rig->engine), frames, 4, 0, &rig->err));
}

static const struct param *pick_live_key(struct light_config *config, uint64_t *random, void **base)
{
	struct param_table tables[LIGHT_MAX_TABLES];
	size_t count = light_config_tables(config, tables), seen = 0;
	const struct param *picked = NULL;

	for (size_t i = 0; i < count; i++) {
		for (const struct param *param = tables[i].params; param->name; param++) {
			if (param->flags & PARAM_LIVE && test_random(random) % ++seen == 0) {
				picked = param;
				*base = tables[i].base;
			}
		}
	}
	return picked;
}

static int set_key_at_random(const struct param *param, void *base, uint64_t *random,
			     struct error *err)
{
	double numbers[PARAM_LIST_MAX];
	size_t count = param->type == PARAM_LIST ? param->max_count : 1, choices = 0;

	if (param->type == PARAM_BOOL)
		return param_parse(param, base, test_random(random) % 2 ? "yes" : "no", err);
	if (param->type == PARAM_CHOICE) {
		while (param->choices[choices + 1])
			choices++;
		return param_parse(param, base, param->choices[test_random(random) % (choices + 1)],
				   err);
	}
	for (size_t i = 0; i < count; i++) {
		numbers[i] = param->min + (param->max - param->min) * share(random);
		numbers[i] = param->type == PARAM_INT ? round(numbers[i]) : numbers[i];
	}
	return param_set_numbers(param, base, numbers, count, err);
}

static int reconfigure_at_random(struct engine_rig *rig, uint64_t *random)
{
	struct light_config config;
	struct engine_command command = { ENGINE_GET_CONFIG, .config = &config };
	void *base = NULL;

	RIG_OK(rig, engine_rig_execute(rig, command));

	const struct param *param = pick_live_key(&config, random, &base);

	if (set_key_at_random(param, base, random, &rig->err) < 0 ||
	    light_config_finish(&config, &rig->err) < 0)
		return -EINVAL;
	command.type = ENGINE_RECONFIGURE;
	return engine_rig_execute(rig, command);
}

static void abuse(const struct light_variant *variant, uint64_t *random)
{
	static const char sources[] =
		"*.threshold_ma=40; red.lumens=40; green.lumens=100; blue.lumens=8; "
		"red.wavelength_nm=638; green.wavelength_nm=520; blue.wavelength_nm=450";
	struct engine_rig rig;
	unsigned accepted[2] = { 0 };

	engine_rig_start(&rig, (struct engine_board){ variant, sources });
	for (int request = 0; request < 1000; request++) {
		unsigned kind = test_random(random) % 8;
		int rc = 0;

		if (kind < 6)
			rc = kind % 2 ? reconfigure_at_random(&rig, random)
				      : set_at_random(&rig, random);
		else if (kind == 6)
			push_at_random(&rig, random);
		else
			frames_reset(engine_frames(rig.engine));
		RIG_REQUIRE(&rig, rc == 0 || rc == -EINVAL, "%s", rig.err.text);
		accepted[kind % 2] += kind < 6 && rc == 0;
		engine_rig_run(&rig, test_random(random) % (40 * NS_PER_MS));
		engine_rig_require_state(&rig, ENGINE_ON);
	}

	struct sim_light_state light = engine_rig_light(&rig);

	RIG_REQUIRE(&rig, accepted[0] > 100 && accepted[1] > 100, "too few requests were accepted");
	for (int i = 0; i < CHANNELS; i++) {
		double reached =
			light.peak_current_ma[i] / rig.config.light.channel[i].max_current_ma;

		RIG_REQUIRE(&rig, reached > 0.5 && reached < 1 + 1e-9, "%s reached %g of its limit",
			    channel_name(i), reached);
	}
	engine_rig_close(&rig);
}

START_TEST(no_requests_take_a_source_past_its_limit)
{
	uint64_t random = 4;

	FOR_EACH_VARIANT(variant)
	abuse(variant, &random);
}

TESTS("engine: frames", a_fade_is_continuous_when_it_is_retargeted,
      a_fade_goes_on_through_a_reconfiguration, a_power_off_ends_a_fade_and_the_queue,
      ten_thousand_frames_arrive_in_order_and_none_overshoots,
      frames_are_counted_with_their_lateness, frames_follow_vsync_and_no_timer,
      no_requests_take_a_source_past_its_limit)
