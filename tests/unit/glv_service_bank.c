/* Reading and writing the EEPROM's banks, and the slot that requests pass through. */
#include <sched.h>
#include <stdatomic.h>

#include "tests/unit/support/glv_rig.h"

static struct glv_rig rig;
static struct error err;

static struct glv_request write_of(int bank, size_t offset, size_t size, uint8_t first)
{
	struct glv_request request = { GLV_WRITE_BANK, .bank = bank, offset, size };

	for (size_t i = 0; i < GLV_BANK_BYTES; i++)
		request.bytes[i] = first + i;
	return request;
}

static struct glv_request read_bank(int bank)
{
	struct glv_request request = { GLV_READ_BANK, .bank = bank };

	ASSERT_OK(rig_serve(&rig, &request, &err), &err);
	return request;
}

static int serve(struct glv_request request)
{
	return rig_serve(&rig, &request, &err);
}

static size_t blocks_written(void)
{
	size_t count = 0;

	for (size_t i = 0; i < rig.logged; i++)
		count += rig.log[i].length == 66;
	return count;
}

static void expect_bank(int bank, struct glv_request wanted)
{
	struct glv_request found = read_bank(bank);

	ck_assert_mem_eq(found.bytes, wanted.bytes, GLV_BANK_BYTES);
}

START_TEST(every_bank_is_read_in_small_pieces_even_from_an_unsound_module)
{
	rig_start(&rig, false);
	rig_patch_word(&rig, 10, 0x02, 0xffff);
	glv_probe(rig.glv);
	rig_expect_failure(&rig, "glv_missing", "limit, 65535");
	for (int bank = 0; bank < GLV_BANKS; bank++) {
		struct glv_request found = read_bank(bank);

		ck_assert((memcmp(found.bytes, "HSB1", 4) == 0) == (bank == 8));
	}
	for (size_t i = 0; i < rig.logged; i++)
		REQUIRE(rig.log[i].length <= 32, "a transfer of %d bytes", rig.log[i].length);
	rig_finish(&rig);
}

START_TEST(a_write_touches_only_the_blocks_that_differ)
{
	struct glv_request whole = write_of(7, 0, 256, 1), part = write_of(7, 62, 3, 200);

	rig_start(&rig, true);
	ASSERT_OK(serve(whole), &err);
	ASSERT_OK(serve(whole), &err);
	ck_assert_uint_eq(blocks_written(), 4);
	ASSERT_OK(serve(part), &err);
	ck_assert_uint_eq(blocks_written(), 6);
	memcpy(whole.bytes + 62, part.bytes, 3);
	expect_bank(7, whole);
	rig_finish(&rig);
}

START_TEST(a_write_outside_the_users_banks_is_refused)
{
	rig_start(&rig, false);
	ck_assert_int_eq(serve(write_of(8, 0, 64, 1)), -EINVAL);
	ASSERT_HAS(err.text, "from 0 to 7");
	ck_assert_int_eq(serve(write_of(-1, 0, 64, 1)), -EINVAL);
	ck_assert_int_eq(serve(write_of(0, 193, 64, 1)), -EINVAL);
	ck_assert_int_eq(serve(write_of(0, SIZE_MAX, 2, 1)), -EINVAL);
	ck_assert_int_eq(serve(write_of(0, 0, 0, 1)), -EINVAL);
	ck_assert_int_eq(serve((struct glv_request){ GLV_READ_BANK, .bank = 16 }), -EINVAL);
	glv_set_supplied(rig.glv, false);
	ck_assert_int_eq(serve(write_of(0, 0, 64, 1)), -EBUSY);
	ck_assert_uint_eq(blocks_written(), 0);
	rig_expect_well(&rig, GLV_DOWN);
	rig_finish(&rig);
}

static int wear_out_block_2(struct glv_rig *self, struct hal_i2c_message *message)
{
	if (message->length == 66 && message->data[1] == 128)
		rig_inject(self, "eeprom_worn", NAN);
	else if (!message->read)
		rig_heal(self);
	return 0;
}

START_TEST(a_write_that_fails_half_way_is_undone_and_is_no_fault)
{
	struct glv_request old = write_of(3, 0, 256, 1);

	rig_start(&rig, true);
	ASSERT_OK(serve(old), &err);
	rig.before_transfer = wear_out_block_2;
	ck_assert_int_eq(serve(write_of(3, 0, 256, 99)), -EIO);
	ck_assert_str_eq(err.text,
			 "bank 3 is as before: the flash could not be written (status -1)");
	rig.before_transfer = NULL;
	expect_bank(3, old);

	rig.patch[3][200] = old.bytes[200]; /* a byte that sticks */
	ck_assert_int_eq(serve(write_of(3, 0, 256, 99)), -EIO);
	ck_assert_str_eq(err.text, "bank 3 is as before: it did not read back as written");
	expect_bank(3, old);
	rig_expect_well(&rig, GLV_UP);
	rig_finish(&rig);
}

START_TEST(a_write_outlasts_a_power_down_but_not_a_dead_bus)
{
	struct glv_request request = write_of(0, 0, 256, 1);

	rig_start(&rig, true);
	ASSERT_OK(glv_submit(rig.glv, &request, &err), &err);
	ck_assert_int_eq(glv_submit(rig.glv, &request, &err), -EAGAIN);
	while (blocks_written() < 2)
		rig_step(&rig, NEVER);
	glv_power_down(rig.glv);
	rig_run_ms(&rig, 3000);
	ck_assert_int_eq(glv_collect(rig.glv, &request, &err), 0);
	ck_assert_int_eq(glv_collect(rig.glv, &request, &err), -ENOENT);
	expect_bank(0, write_of(0, 0, 256, 1));

	rig.logged = 0;
	request = write_of(0, 0, 256, 99);
	ASSERT_OK(glv_submit(rig.glv, &request, &err), &err);
	while (blocks_written() < 2)
		rig_step(&rig, NEVER);
	rig_inject(&rig, "glv_bus", NAN);
	rig_expect_failure(&rig, "glv_bus", "did not answer");
	ck_assert_int_eq(glv_collect(rig.glv, &request, &err), -EIO);
	ASSERT_HAS(err.text, "bank 0 may be partly written");
	rig_finish(&rig);
}

START_TEST(a_call_that_nobody_serves_is_withdrawn)
{
	struct glv_request request = write_of(0, 0, 256, 1);

	rig_start(&rig, false);
	ck_assert_int_eq(glv_call(rig.glv, &request, NS_PER_MS, &err), -EBUSY);
	rig_run_ms(&rig, 3000);
	ck_assert_uint_eq(blocks_written(), 0);
	ASSERT_OK(serve(request), &err);
	rig_finish(&rig);
}

static atomic_int callers_left, wrong_answers;

static void *call_impatiently(void *rc)
{
	struct glv_request request = write_of(0, 0, 256, 1);

	/* Withdrawn means that the other thread was too slow to begin it. */
	while ((*(int *)rc = glv_call(rig.glv, &request, 50 * NS_PER_MS, &err)) == -EBUSY)
		;
	return NULL;
}

START_TEST(a_call_that_times_out_is_still_carried_through)
{
	pthread_t thread;
	int rc;

	rig_start(&rig, false);
	ck_assert_int_eq(pthread_create(&thread, NULL, call_impatiently, &rc), 0);
	while (!rig_count(&rig, 0x00)) {
		rig.logged = 0;
		rig_step(&rig, NEVER);
	}
	pthread_join(thread, NULL);
	ck_assert_int_eq(rc, -ETIMEDOUT);
	rig_run_ms(&rig, 3000);
	expect_bank(0, write_of(0, 0, 256, 1));
	rig_finish(&rig);
}

static void *call_often(void *arg)
{
	int bank = *(int *)arg;
	struct error error;

	for (int i = 0; i < 10; i++) {
		struct glv_request write = write_of(bank, 0, 256, 16 * bank + i);
		struct glv_request read = { GLV_READ_BANK, .bank = bank };

		wrong_answers += glv_call(rig.glv, &write, 200 * NS_PER_S, &error) != 0 ||
				 glv_call(rig.glv, &read, 200 * NS_PER_S, &error) != 0 ||
				 read.bytes[0] != 16 * bank + i;
	}
	callers_left--;
	return NULL;
}

START_TEST(callers_on_several_threads_each_get_their_own_answer)
{
	int banks[] = { 0, 1, 2, 3 };
	pthread_t threads[ARRAY_SIZE(banks)];

	rig_start(&rig, true);
	callers_left = ARRAY_SIZE(banks);
	for (size_t i = 0; i < ARRAY_SIZE(banks); i++)
		ck_assert_int_eq(pthread_create(&threads[i], NULL, call_often, &banks[i]), 0);
	while (callers_left) {
		rig_run_ms(&rig, 1000);
		sched_yield();
	}
	for (size_t i = 0; i < ARRAY_SIZE(banks); i++)
		pthread_join(threads[i], NULL);
	ck_assert_int_eq(wrong_answers, 0);
	rig_finish(&rig);
}

TESTS("glv_service_bank", every_bank_is_read_in_small_pieces_even_from_an_unsound_module,
      a_write_touches_only_the_blocks_that_differ, a_write_outside_the_users_banks_is_refused,
      a_write_that_fails_half_way_is_undone_and_is_no_fault,
      a_write_outlasts_a_power_down_but_not_a_dead_bus, a_call_that_nobody_serves_is_withdrawn,
      a_call_that_times_out_is_still_carried_through,
      callers_on_several_threads_each_get_their_own_answer)
