# The emulated chip. All but `renode` need a MicroPython image in SSB_STM32_IMAGE: see docs/emulator.md.

.PHONY: renode

renode: setup
	$(BIN)/python -c 'from ssb_tools.emulator import renode; print(renode.installed())'
