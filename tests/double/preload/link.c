/* Connections to the board process. The library keeps no state: the board has all of it. */
#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "tests/double/wire.h"

static struct sockaddr_un board_address(void)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const char *path = getenv(WIRE_SOCKET_VARIABLE);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path ? path : "");
	return address;
}

static uint64_t inode_of(int fd)
{
	struct stat status;

	return fstat(fd, &status) == 0 ? status.st_ino : 0;
}

static bool exchange(int fd, struct wire_message *message)
{
	struct sockaddr_un address = board_address();
	const ssize_t size = sizeof(*message);

	return *address.sun_path &&
	       TEMP_FAILURE_RETRY(connect(fd, (struct sockaddr *)&address, sizeof(address))) == 0 &&
	       TEMP_FAILURE_RETRY(send(fd, message, size, MSG_NOSIGNAL)) == size &&
	       TEMP_FAILURE_RETRY(recv(fd, message, size, MSG_WAITALL)) == size;
}

int wire_hold(struct wire_message *message)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;
	message->new_handle = inode_of(fd);

	int rc = exchange(fd, message) ? message->result : -ENODEV;

	if (rc == 0)
		return fd;
	close(fd);
	return rc;
}

int wire_call(struct wire_message *message)
{
	AUTO_CLOSE int fd = wire_hold(message);

	return MIN(fd, 0);
}

uint64_t wire_handle_of(int fd)
{
	struct sockaddr_un peer = { 0 }, board = board_address();
	socklen_t length = sizeof(peer);

	if (getpeername(fd, (struct sockaddr *)&peer, &length) < 0 || peer.sun_family != AF_UNIX ||
	    strcmp(peer.sun_path, board.sun_path) != 0)
		return 0;
	return inode_of(fd);
}
