#!/bin/sh
# Runs each line from the second serial port. An answer ends with a line of "@@" and the status.
exec <>/dev/ttyS1 >&0 2>&0
stty raw -echo
export SYSTEMD_COLORS=0 SYSTEMD_PAGER=cat
echo "@@ 0"
while IFS= read -r line; do
	(eval "$line") </dev/null
	printf '\n@@ %s\n' $?
done
