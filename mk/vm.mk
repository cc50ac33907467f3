# make test-vm      the package under Debian's kernel and systemd, in QEMU; not part of CI
# The kernel and the disk are kept in build/vm. Remove that folder to get newer ones.

VM := $(BUILD)/vm
VM_PACKAGES := qemu-system-x86 mmdebstrap genext2fs e2fsprogs busybox-static cpio kmod xz-utils \
	libelf1 python3-pytest
# The guest has no network, so its disk holds what the package depends on.
VM_GUEST_PACKAGES = systemd udev dbus kmod curl i2c-tools \
	$(shell dpkg-deb -f $(DEB) Depends | tr , '\n' | awk '{ print $$1 }')

.PHONY: test-vm

test-vm: deb
	@scripts/install-packages $(VM_PACKAGES)
	@$(MAKE) -s -j2 $(VM)/kernel/vmlinuz $(VM)/root.img
	LUMEND_VM=$(VM) LUMEND_DEB=$(DEB) $(PYTHON) -m pytest -v -x tests/vm

$(VM)/kernel/vmlinuz: tests/vm/kernel.sh
	$< $(@D)

$(VM)/root.img: tests/vm/root.sh mk/vm.mk debian/control
	@mkdir -p $(@D)
	$< $@ $(VM_GUEST_PACKAGES)
