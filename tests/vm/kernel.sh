#!/bin/sh
# kernel.sh FOLDER
# Leaves Debian's current kernel in FOLDER, with the modules that the test needs. Debian does not
# build gpio-sim, so that is built here. The packages are only unpacked: none is installed.
set -eu

MODULES="virtio_pci virtio_blk ext4 crc32c_generic i2c-dev i2c-stub"

# The package of that kind which another depends on.
dependency() {
	apt-cache depends "$1" | awk -v kind="$2" '$1 == "Depends:" && $2 ~ kind { print $2; exit }'
}

rm -rf "$1"
mkdir -p "$1/work"
cd "$1/work"

image=$(dependency linux-image-amd64 linux-image)
release=${image#linux-image-}
headers=linux-headers-$release
common=$(dependency "$headers" -common)
echo "Fetching Linux $release"
apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$image" "$headers" "$common" \
	"$(dependency "$headers" linux-kbuild)" "$(dependency linux-source linux-source)"
mkdir -p usr/lib gpio-sim
ln -s usr/lib lib
for package in *.deb; do
	dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink
done

echo "Building gpio-sim"
tar -x -I 'xz -T0' -f usr/src/linux-source-*.tar.xz -C gpio-sim --strip-components=3 --wildcards \
	'*/drivers/gpio/gpio-sim.c' '*/drivers/gpio/gpiolib.h' '*/kernel/irq/irq_sim.c'
# A module cannot call irq_to_desc().
sed -i 's/handle_simple_irq(irq_to_desc(irqnum))/generic_handle_irq(irqnum)/' gpio-sim/irq_sim.c
printf '%s\n' 'obj-m := gpio_sim.o' 'gpio_sim-y := gpio-sim.o irq_sim.o' >gpio-sim/Kbuild
sed -i "s| /usr/src/| $PWD/usr/src/|" "usr/src/$headers/Makefile"
MAKEFLAGS='' make -s -C "usr/src/$headers" M="$PWD/gpio-sim" CONFIG_DEBUG_INFO_BTF_MODULES= modules
cp gpio-sim/*.ko "lib/modules/$release/kernel"

PATH=$PATH:/usr/sbin
depmod -b . "$release"
# shellcheck disable=SC2086 # one word for each module
modprobe -d . -S "$release" -C /dev/null --show-depends -a $MODULES gpio-sim |
	awk '$1 == "insmod" { sub(".*/lib/modules/", "lib/modules/", $2); print $2 }' | sort -u |
	xargs cp --parents -t .. "lib/modules/$release"/modules.*
depmod -b .. "$release"
mv "boot/vmlinuz-$release" ../vmlinuz
cd ..
rm -rf work
