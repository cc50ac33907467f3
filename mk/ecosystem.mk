# promtool, for tests/api/test_metrics.py. One on the PATH will do. Otherwise it is unpacked, and
# not installed: Debian 12 has it only in the server's package, which would start a server.

export PROMTOOL := $(abspath $(BUILD)/tools/promtool)
PROMTOOL_DOWNLOAD := apt-get -qq download promtool || apt-get -qq download prometheus

test-api: $(PROMTOOL)

# A download fails while the package lists are missing or stale.
$(PROMTOOL):
	@mkdir -p $(@D)
	@if found=$$(command -v promtool); then ln -sf "$$found" $@; exit; fi; \
	echo "Unpacking Debian's promtool into $(BUILD)/tools"; \
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; cd "$$work"; \
	{ $(PROMTOOL_DOWNLOAD); } 2>/dev/null || { \
		$$([ "$$(id -u)" -eq 0 ] || echo sudo) apt-get -qq update; $(PROMTOOL_DOWNLOAD); }; \
	dpkg-deb --fsys-tarfile ./*.deb | tar -xm ./usr/bin/promtool; \
	mv usr/bin/promtool $@
