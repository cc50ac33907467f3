# make          build build/lumend; installs nothing
# make run      install what is missing, build, and start on the simulator
# make test     install what is missing, and run the unit, API and browser tests
# make lint     install what is missing, and run the linters
# The files in mk/ add the other targets.

PREFIX ?= /usr/local
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
BUILD ?= build
VERSION := 0.1.0
JOBS ?= $(shell nproc)

BUILD_PACKAGES := gcc libc6-dev pkg-config libmicrohttpd-dev libgnutls28-dev libwslay-dev \
	libjansson-dev libsystemd-dev libgpiod-dev libinih-dev libpng-dev zlib1g-dev
LIBRARIES := libmicrohttpd gnutls jansson libsystemd libgpiod inih libpng zlib

# Asked for on first use, so that `make run` can install pkg-config before it is needed.
LIBRARY_CFLAGS = $(eval LIBRARY_CFLAGS := $$(patsubst -I%,-isystem %,\
	$$(shell $(PKG_CONFIG) --cflags $(LIBRARIES))))$(LIBRARY_CFLAGS)
# wslay ships no .pc file.
LIBRARY_LIBS = $(shell $(PKG_CONFIG) --libs $(LIBRARIES)) -lwslay -lm -pthread

WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wno-missing-field-initializers
ALL_CFLAGS = -std=gnu11 -pthread -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	-DLUMEND_VERSION='"$(VERSION)"' -I. -Ilib $(LIBRARY_CFLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS)

# libgpiod 1.6 and 2.x share no API, so each has a file.
GPIOD_MAJOR := $(if $(filter 2.%,$(shell $(PKG_CONFIG) --modversion libgpiod 2>/dev/null)),2,1)
OTHER_GPIOD := $(filter-out %_v$(GPIOD_MAJOR).c,$(wildcard lib/hal/*gpiod_v?.c))
LIB_SOURCES := $(filter-out $(OTHER_GPIOD),$(wildcard lib/*/*.c lib/*/*/*.c))
APP_SOURCES := $(wildcard state/*.c api/*.c api/*/*.c daemon/*.c)
SOURCES := $(LIB_SOURCES) $(APP_SOURCES)

.PHONY: all run clean
.DELETE_ON_ERROR:

all: $(BUILD)/lumend

$(BUILD)/lumend: $(APP_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/liblumen.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBRARY_LIBS)

$(BUILD)/liblumen.a: $(LIB_SOURCES:%.c=$(BUILD)/%.o)
	@rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -MMD -MP -c -o $@ $<

run:
	@scripts/install-packages $(BUILD_PACKAGES) curl
	@$(MAKE) -s -j$(JOBS) all
	@$(BUILD)/lumend --config config/sim.conf

clean:
	rm -rf $(BUILD)

include $(sort $(wildcard mk/*.mk))
-include $(SOURCES:%.c=$(BUILD)/%.d)
