# make test-aarch64     compare the NEON encoder with the plain one, under qemu-user

AARCH64_CC ?= aarch64-linux-gnu-gcc
AARCH64_RUN ?= $(if $(filter aarch64,$(shell uname -m)),,qemu-aarch64)
# On an aarch64 machine, gcc is that compiler and nothing needs emulating.
AARCH64_PACKAGES = $(if $(AARCH64_RUN),gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user,\
	gcc libc6-dev)

.PHONY: test-aarch64

test-aarch64:
	@scripts/install-packages $(AARCH64_PACKAGES)
	@mkdir -p $(BUILD)/aarch64
	$(AARCH64_CC) -std=gnu11 -D_GNU_SOURCE -I. -Ilib $(WARNINGS) -Werror -O2 -static \
		-o $(BUILD)/aarch64/encoder tests/aarch64/encoder.c $(wildcard lib/glv/encode*.c)
	$(AARCH64_RUN) $(BUILD)/aarch64/encoder
