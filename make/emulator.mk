# The emulated chip. All but `renode` need a MicroPython image in SSB_STM32_IMAGE: see docs/emulator.md.
STARTS ?= 200
SCENARIOS ?= examples/demo.toml
VECTORS ?= $(wildcard $(or $(SSB_SHARED),../shared)/balise/vectors.csv)

.PHONY: renode chip-starts chip-journeys chip-bench

renode: setup
	$(BIN)/python -c 'from ssb_tools.emulator import renode; print(renode.installed())'

chip-starts: setup
	$(BIN)/python -m tests.campaigns.chip_starts --starts $(STARTS)

chip-journeys: setup
	$(BIN)/python -m tests.campaigns.chip_journeys $(SCENARIOS) $(if $(VECTORS),--vectors $(VECTORS))

chip-bench: setup
	$(BIN)/ssb bench --runtime stm32
