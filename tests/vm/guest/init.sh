#!/bin/busybox sh
# shellcheck shell=dash
# The initramfs: puts the modules and the test's files on the disk, and hands over to systemd.
set -e
/bin/busybox --install -s /bin
mkdir -p /dev /disk
mount -t devtmpfs devtmpfs /dev
modprobe -a virtio_pci virtio_blk crc32c_generic ext4
mount -t ext4 /dev/vda /disk
cp -a /lib/modules /disk/usr/lib/
cp -a /guest /disk/
cp /guest/*.service /disk/etc/systemd/system/
exec switch_root /disk /lib/systemd/systemd
