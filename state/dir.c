/* The state directory itself: its lock, its folders, and what is set aside in it. */
#include "state/file.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/text.h"

#define NAME_MAX_LENGTH 64

static void make_path(const char *path)
{
	char partial[PATH_MAX];

	text_copy(partial, sizeof(partial), path);
	for (char *slash = partial; *slash && (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		mkdir(partial, 0755);
		*slash = '/';
	}
}

/* What a dead daemon was writing was never acknowledged. */
static void remove_drafts(struct state_dir *dir)
{
	struct dirent **entries;
	AUTO_CLOSE int drafts = openat(dir->fd, "drafts", O_DIRECTORY | O_CLOEXEC);
	int count = scandirat(dir->fd, "drafts", &entries, NULL, NULL);

	for (int i = 0; i < count; i++) {
		unlinkat(drafts, entries[i]->d_name, 0);
		free(entries[i]);
	}
	if (count >= 0)
		free(entries);
}

int state_dir_open(struct state_dir *dir, const char *path, struct log *log, struct error *err)
{
	static const char *const folders[] = { "drafts", "patterns", "damaged" };

	*dir = (struct state_dir){ .fd = -1, .log = log };
	mutex_init(&dir->lock);
	make_path(path);
	if ((mkdir(path, 0750) < 0 && errno != EEXIST) ||
	    (dir->fd = open(path, O_DIRECTORY | O_CLOEXEC)) < 0 ||
	    faccessat(dir->fd, ".", W_OK, AT_EACCESS) < 0)
		return error_errno(err, "daemon.state_dir: cannot use %s", path);
	if (flock(dir->fd, LOCK_EX | LOCK_NB) < 0)
		return error_set(err, -EBUSY, "another lumend holds the state directory %s", path);
	/* On a full disk these fail, and so will each write, with its own error. */
	for (size_t i = 0; i < ARRAY_SIZE(folders); i++)
		mkdirat(dir->fd, folders[i], 0750);
	remove_drafts(dir);
	return 0;
}

void state_dir_close(struct state_dir *dir)
{
	cleanup_close(&dir->fd);
	dir->fd = -1;
}

void state_notice(struct state_dir *dir, const char *text)
{
	LOCKED(&dir->lock);
	for (size_t i = 0; i < dir->notices.count; i++)
		if (strcmp(dir->notices.text[i], text) == 0)
			return;
	log_message(dir->log, LOG_WARNING, "%s", text);
	warnings_add(&dir->notices, "%s", text);
}

void state_get_notices(struct state_dir *dir, struct warnings *notices)
{
	LOCKED(&dir->lock);
	*notices = dir->notices;
}

void state_file_set_aside(struct state_dir *dir, const char *name, bool keep_name,
			  const struct error *why)
{
	char aside[NAME_MAX_LENGTH + 40];
	struct error note;
	unsigned number = 0;

	do
		snprintf(aside, sizeof(aside), "damaged/%s.%u", basename(name), ++number);
	while (faccessat(dir->fd, aside, F_OK, 0) == 0);

	if ((keep_name && linkat(dir->fd, name, dir->fd, aside, 0) == 0) ||
	    renameat(dir->fd, name, dir->fd, aside) == 0)
		error_format(&note, NULL, "the damaged file %s was set aside as %s: %s", name,
			     aside, why->text);
	else
		error_format_errno(&note, "cannot set the damaged file %s aside (%s)", name,
				   why->text);
	state_notice(dir, note.text);
}

int state_check_name(const char *name, struct error *err)
{
	bool valid = isalnum((unsigned char)*name) && strlen(name) <= NAME_MAX_LENGTH;

	for (const char *c = name; *c; c++)
		valid &= isalnum((unsigned char)*c) || strchr("._-", *c);
	if (valid)
		return 0;
	return error_set(
		err, -EINVAL,
		"name: \"%.70s\" will not do: use 1 to %d letters, digits, '.', '_' or '-', "
		"beginning with a letter or a digit",
		name, NAME_MAX_LENGTH);
}
