# make install      copy lumend, its units and its manual under DESTDIR and PREFIX; starts nothing
# make uninstall    remove them, and leave the configuration and the stored state
# make deb          install what is missing, and build the Debian package in build/

BINDIR ?= $(PREFIX)/bin
SYSCONFDIR ?= /etc
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d
UDEVRULESDIR ?= $(PREFIX)/lib/udev/rules.d
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/lumend

# Each entry is SOURCE:FOLDER_VARIABLE:NAME. Those of TEMPLATES get this installation's paths.
TEMPLATES := systemd/lumend.service:UNITDIR:lumend.service \
	man/lumend.8:MANDIR:man8/lumend.8 man/lumend.conf.5:MANDIR:man5/lumend.conf.5
MANUAL := README.md LICENSE $(wildcard docs/*.* docs/*/*.* fpga/*.v)
EXAMPLES := $(wildcard config/*.conf examples/*.py) systemd/70-lumend-board.rules
COPIES := systemd/lumend.socket:UNITDIR:lumend.socket \
	systemd/lumend.sysusers:SYSUSERSDIR:lumend.conf \
	systemd/99-lumend.rules:UDEVRULESDIR:99-lumend.rules \
	$(foreach file,$(MANUAL),$(file):DOCDIR:$(file)) \
	$(foreach file,$(EXAMPLES),$(file):DOCDIR:examples/$(notdir $(file)))

entry_field = $(word $2,$(subst :, ,$1))
entry_target = "$(DESTDIR)$($(call entry_field,$1,2))/$(call entry_field,$1,3)"

define install_copy
	@install -D -m 644 $(call entry_field,$1,1) $(call entry_target,$1)

endef

define install_template
	$(call install_copy,$1)
	@sed -i -e 's|/usr/bin/lumend|$(BINDIR)/lumend|' -e 's|/etc/lumend|$(SYSCONFDIR)/lumend|' \
		-e 's|/usr/share/doc/lumend|$(DOCDIR)|' $(call entry_target,$1)

endef

# For systemd-analyze, which checks the units.
TEST_PACKAGES += systemd

DEB_PACKAGES := build-essential debhelper fakeroot systemd
DEB_TREE := $(BUILD)/deb/lumend-$(VERSION)
DEB = $(BUILD)/lumend_$(VERSION)_$(shell dpkg --print-architecture).deb

.PHONY: install uninstall deb

install: $(BUILD)/lumend
	install -D -m 755 $< "$(DESTDIR)$(BINDIR)/lumend"
	$(foreach entry,$(TEMPLATES),$(call install_template,$(entry)))
	$(foreach entry,$(COPIES),$(call install_copy,$(entry)))
	@echo "Nothing was started. To set up the service, see $(DOCDIR)/docs/install.md"

uninstall:
	@rm -f "$(DESTDIR)$(BINDIR)/lumend" \
		$(foreach entry,$(TEMPLATES) $(COPIES),$(call entry_target,$(entry)))
	@[ ! -d "$(DESTDIR)$(DOCDIR)" ] || find "$(DESTDIR)$(DOCDIR)" -type d -empty -delete

# dpkg writes beside the tree that it builds, so it gets a copy. The objects outlive that copy.
deb:
	@scripts/install-packages $(BUILD_PACKAGES) $(DEB_PACKAGES)
	@rm -rf $(DEB_TREE)
	@mkdir -p $(DEB_TREE)
	@cp -a $(filter-out build node_modules $(BUILD),$(wildcard *)) $(DEB_TREE)
	cd $(DEB_TREE) && MAKEFLAGS= BUILD=../objects DEB_BUILD_OPTIONS="terse $$DEB_BUILD_OPTIONS" \
		dpkg-buildpackage -b -nc -us -uc -J$(JOBS)
	@cp $(BUILD)/deb/$(notdir $(DEB)) $(DEB)
	@echo "Built $(DEB)"
