/*
 * Reads an EEPROM bank, or writes the blocks of one that differ and reads it back. A write that
 * fails is undone. Each piece can be done twice, so a power sequence may come between any two.
 */
#include <errno.h>
#include <string.h>

#include "glv/module.h"

static int give_up(struct glv *glv, int rc, const struct error *err)
{
	bool untouched = glv->bank.stage == GLV_BANK_FETCH;

	error_format(&glv->request_error, NULL, "bank %d %s: %s", glv->request.bank,
		     untouched ? "could not be read" : "may be partly written", err->text);
	glv_service_finish(glv, rc);
	return rc;
}

static void enter(struct glv_bank_job *job, int stage)
{
	job->stage = stage;
	job->offset = 0;
}

static int take_piece(struct glv *glv, int rc, struct error *err)
{
	struct glv_bank_job *job = &glv->bank;

	if (rc < 0)
		return give_up(glv, rc, err);
	memcpy(job->now + job->offset, glv->psoc.reply, PSOC_PIECE_BYTES);
	job->offset += PSOC_PIECE_BYTES;
	return 0;
}

/* After a refusal, the read-back shows what there is to undo. */
static int take_block(struct glv *glv, int rc, struct error *err)
{
	struct glv_bank_job *job = &glv->bank;

	if (rc < 0 && rc != -EPROTO)
		return give_up(glv, rc, err);
	job->offset += PSOC_BLOCK_BYTES;
	if (rc < 0 && !job->undoing) {
		error_format(&glv->request_error, NULL, "%s", err->text);
		enter(job, GLV_BANK_VERIFY);
	}
	return 0;
}

static void conclude(struct glv *glv, int rc)
{
	memcpy(glv->request.bytes, glv->bank.now, GLV_BANK_BYTES);
	glv_service_finish(glv, rc);
}

static void after_fetch(struct glv *glv)
{
	const struct glv_request *request = &glv->request;
	struct glv_bank_job *job = &glv->bank;

	if (request->kind == GLV_READ_BANK) {
		conclude(glv, 0);
		return;
	}
	memcpy(job->before, job->now, GLV_BANK_BYTES);
	memcpy(job->wanted, job->now, GLV_BANK_BYTES);
	memcpy(job->wanted + request->offset, request->bytes, request->size);
	error_format(&glv->request_error, NULL, "it did not read back as written");
	enter(job, GLV_BANK_WRITE);
}

static void after_verify(struct glv *glv)
{
	struct glv_bank_job *job = &glv->bank;
	bool same = memcmp(job->now, job->wanted, GLV_BANK_BYTES) == 0;

	if (job->undoing) {
		conclude(glv, error_wrap(&glv->request_error, -EIO, "bank %d %s", glv->request.bank,
					 same ? "is as before" : "is partly written"));
	} else if (same) {
		conclude(glv, 0);
	} else {
		job->undoing = true;
		memcpy(job->wanted, job->before, GLV_BANK_BYTES);
		enter(job, GLV_BANK_WRITE);
	}
}

int glv_bank_run(struct glv *glv)
{
	struct glv_bank_job *job = &glv->bank;
	int bank = glv->request.bank;
	struct error err;

	if (glv->supplied_ns == NEVER || !glv->psoc.bus) {
		error_format(&err, NULL,
			     glv->psoc.bus ? "the GLV has no supply" : "the GLV's bus is not open");
		give_up(glv, -EBUSY, &err);
		return GLV_DONE;
	}
	if (glv_await_psoc(glv) != GLV_DONE)
		return GLV_WAIT;

	if (job->offset == GLV_BANK_BYTES && job->stage == GLV_BANK_FETCH)
		after_fetch(glv);
	else if (job->offset == GLV_BANK_BYTES && job->stage == GLV_BANK_VERIFY)
		after_verify(glv);
	else if (job->offset == GLV_BANK_BYTES)
		enter(job, GLV_BANK_VERIFY);
	else if (job->stage != GLV_BANK_WRITE)
		return glv_ask(glv, psoc_read_eeprom(bank, job->offset), take_piece);
	else if (memcmp(job->now + job->offset, job->wanted + job->offset, PSOC_BLOCK_BYTES) == 0)
		job->offset += PSOC_BLOCK_BYTES;
	else
		return glv_ask(glv, psoc_write_eeprom(bank, job->offset, job->wanted + job->offset),
			       take_block);
	return GLV_DONE;
}
