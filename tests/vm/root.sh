#!/bin/sh
# root.sh IMAGE PACKAGE...
# Makes a disk of this machine's Debian release, from this machine's apt sources.
set -eu

image=$1
shift
# shellcheck disable=SC1091 # not the project's file
release=$(. /etc/os-release && echo "$VERSION_CODENAME")

echo "Making a Debian $release disk"
# shellcheck disable=SC2016 # apt fills these in
apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' \
	'Origin: Debian' 'Identifier: Packages' | sort -u |
	mmdebstrap --quiet --variant=essential --format=ext2 --include="$*" \
		--aptopt="$(apt-config dump | grep -E '^Acquire( |::Check-|::https?::)')" \
		--dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/locale/*' \
		"$release" "$image" -
truncate -s +256M "$image"
/usr/sbin/resize2fs -f "$image" >/dev/null 2>&1
