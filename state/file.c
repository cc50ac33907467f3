/* Whole files in the state directory: written atomically, read only if sound. */
#include "state/file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <zlib.h>

#include "base/text.h"

#define MAGIC "lumend "

int write_all(int fd, const void *data, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t written = write(fd, (const char *)data + done, size - done);

		/* To whoever sent the data, a limit on the file's size is a disk without room. */
		if (written < 0 && errno == EFBIG)
			errno = ENOSPC;
		if (written < 0 && errno != EINTR)
			return -errno;
		done += MAX(written, 0);
	}
	return 0;
}

static void format_header(char header[STATE_HEADER_BYTES + 1], const char *kind, size_t size,
			  unsigned long crc)
{
	int length = snprintf(header, STATE_HEADER_BYTES, MAGIC "%d %.*s %zu %08lx", STATE_FORMAT,
			      STATE_KIND_MAX - 1, kind, size, crc & 0xffffffff);

	memset(header + length, ' ', STATE_HEADER_BYTES - length);
	header[STATE_HEADER_BYTES - 1] = '\n';
	header[STATE_HEADER_BYTES] = '\0';
}

/* Reads rather than maps, so that a failing disk is an error and not a signal. */
static int checksum(int fd, size_t *size, unsigned long *crc)
{
	unsigned char block[32768];
	ssize_t got;

	*size = 0;
	*crc = crc32(0, NULL, 0);
	while ((got = pread(fd, block, sizeof(block), (off_t)(STATE_HEADER_BYTES + *size))) > 0) {
		*crc = crc32(*crc, block, got);
		*size += got;
	}
	return got < 0 ? -1 : 0;
}

int state_draft_begin(struct state_dir *dir, struct state_draft *draft, struct error *err)
{
	*draft = (struct state_draft){ .fd = -1 };
	pthread_mutex_lock(&dir->lock);
	snprintf(draft->name, sizeof(draft->name), "drafts/%u", dir->drafts++);
	pthread_mutex_unlock(&dir->lock);
	draft->fd = openat(dir->fd, draft->name, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0640);
	if (draft->fd < 0)
		return error_errno(err, "cannot write to the state directory");
	draft->dir = dir;
	return 0;
}

void state_draft_release(struct state_draft *draft)
{
	if (!draft->dir)
		return;
	unlinkat(draft->dir->fd, draft->name, 0);
	close(draft->fd);
	draft->dir = NULL;
}

static int sync_folder_of(struct state_dir *dir, const char *name)
{
	char folder[32];

	snprintf(folder, sizeof(folder), "./%.*s", (int)(basename(name) - name), name);

	AUTO_CLOSE int fd = openat(dir->fd, folder, O_DIRECTORY | O_CLOEXEC);

	return fd < 0 ? -1 : fsync(fd);
}

int state_draft_commit(struct state_draft *draft, const char *name, const char *kind,
		       struct error *err)
{
	char header[STATE_HEADER_BYTES + 1];
	struct state_dir *dir = draft->dir;
	unsigned long crc;
	size_t size;

	if (checksum(draft->fd, &size, &crc) < 0)
		return error_errno(err, "cannot store %s", name);
	format_header(header, kind, size, crc);
	if (lseek(draft->fd, 0, SEEK_SET) < 0 ||
	    write_all(draft->fd, header, STATE_HEADER_BYTES) < 0 || fsync(draft->fd) < 0 ||
	    renameat(dir->fd, draft->name, dir->fd, name) < 0 || sync_folder_of(dir, name) < 0)
		return error_errno(err, "cannot store %s", name);
	return 0;
}

int state_scratch_open(struct state_dir *dir, struct error *err)
{
	struct state_draft draft;
	int rc = state_draft_begin(dir, &draft, err);

	if (rc < 0)
		return rc;
	unlinkat(dir->fd, draft.name, 0);
	return draft.fd;
}

int state_draft_write(struct state_draft *draft, const char *name, const void *data, size_t size,
		      struct error *err)
{
	if (lseek(draft->fd, STATE_HEADER_BYTES, SEEK_SET) < 0 ||
	    write_all(draft->fd, data, size) < 0)
		return error_errno(err, "cannot store %s", name);
	return 0;
}

static int write_file(struct state_dir *dir, const char *name, const char *kind, const void *data,
		      size_t size, struct error *err)
{
	CLEANUP(state_draft_release) struct state_draft draft;
	int rc = state_draft_begin(dir, &draft, err);

	if (rc == 0)
		rc = state_draft_write(&draft, name, data, size, err);
	return rc < 0 ? rc : state_draft_commit(&draft, name, kind, err);
}

int state_file_remove(struct state_dir *dir, const char *name, struct error *err)
{
	if (unlinkat(dir->fd, name, 0) < 0 || sync_folder_of(dir, name) < 0)
		return error_errno(err, "cannot remove %s", name);
	return 0;
}

/* Takes the fields as they come, and lets the caller compare a header made from them. */
static int read_header(int fd, char *header, struct state_view *view, unsigned long *crc,
		       struct error *err)
{
	char *field;

	if (pread(fd, header, STATE_HEADER_BYTES, 0) != STATE_HEADER_BYTES ||
	    strncmp(header, MAGIC, strlen(MAGIC)) != 0)
		return error_set(err, -EBADMSG, "it has no header");

	long version = strtol(header + strlen(MAGIC), &field, 10);

	if (version != STATE_FORMAT)
		return error_set(err, -EBADMSG, "its format is %ld, and this lumend reads %d",
				 version, STATE_FORMAT);
	field += *field == ' ';

	size_t length = strcspn(field, " ");

	text_copy(view->kind, MIN(length + 1, sizeof(view->kind)), field);
	view->size = strtoull(field + length, &field, 10);
	*crc = strtoul(field, NULL, 16);
	return 0;
}

int state_view_open(struct state_dir *dir, const char *name, bool header_only,
		    struct state_view *view, struct error *err)
{
	AUTO_CLOSE int fd = openat(dir->fd, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	char header[STATE_HEADER_BYTES + 1] = "", expected[STATE_HEADER_BYTES + 1];
	unsigned long crc;
	struct stat info;

	*view = (struct state_view){ 0 };
	if (fd < 0 || fstat(fd, &info) < 0)
		return error_errno(err, "cannot read %s", name);
	if (read_header(fd, header, view, &crc, err) < 0)
		return -EBADMSG;

	size_t size = info.st_size - STATE_HEADER_BYTES;

	if (size != view->size)
		return error_set(err, -EBADMSG, "it holds %zu bytes, not %zu", size, view->size);
	if (header_only)
		return 0;
	if (checksum(fd, &size, &crc) < 0)
		return error_errno(err, "cannot read %s", name);
	format_header(expected, view->kind, size, crc);
	if (strcmp(header, expected) != 0)
		return error_set(err, -EBADMSG, "its checksum is wrong");

	char *map = mmap(NULL, info.st_size, PROT_READ, MAP_PRIVATE, fd, 0);

	if (map == MAP_FAILED)
		return error_errno(err, "cannot read %s", name);
	view->data = map + STATE_HEADER_BYTES;
	return 0;
}

void state_view_release(struct state_view *view)
{
	if (view->data)
		munmap((char *)view->data - STATE_HEADER_BYTES, view->size + STATE_HEADER_BYTES);
	view->data = NULL;
}

int state_json_read(struct state_dir *dir, const char *name, json_t **object, struct error *err)
{
	CLEANUP(state_view_release) struct state_view view;
	int rc = state_view_open(dir, name, false, &view, err);

	if (rc < 0)
		return rc;
	*object = json_loadb(view.data, view.size, 0, NULL);
	return json_is_object(*object) ? 0 : error_set(err, -EBADMSG, "it holds no JSON object");
}

int state_json_write(struct state_dir *dir, const char *name, const json_t *object,
		     struct error *err)
{
	AUTO_FREE char *text = json_dumps(object, JSON_COMPACT);

	if (!text)
		return error_set(err, -ENOMEM, "out of memory");
	return write_file(dir, name, "json", text, strlen(text), err);
}
