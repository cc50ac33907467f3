# make test-bridge    the FPGA bridge's tests alone

TEST_PACKAGES += iverilog

.PHONY: test-bridge

test-bridge:
	@scripts/install-packages iverilog python3-pytest python3-numpy
	$(PYTHON) -m pytest -q tests/bridge
