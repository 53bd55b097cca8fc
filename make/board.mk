# DEVICE takes what mpremote's `connect` takes; the default is the only board.
ON_DEVICE = $(if $(DEVICE),--device '$(DEVICE)')

.PHONY: flash monitor package.json check-port

flash: setup
	$(BIN)/ssb deploy $(ON_DEVICE) $(if $(SETTINGS),--settings '$(SETTINGS)')

monitor: setup
	$(BIN)/ssb monitor $(ON_DEVICE)

# After a firmware file is added, renamed or removed.
package.json: setup
	$(BIN)/python -c 'from ssb_tools.board.image import mip_package; print(mip_package(), end="")' > $@

# Compares the wiring and the stand-ins with a checkout of MicroPython.
check-port: setup
	$(BIN)/python -m tests.campaigns.port_facts '$(MICROPYTHON_SOURCE)'
