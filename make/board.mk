# DEVICE takes what mpremote's `connect` takes; the default is the only board.
ON_DEVICE = $(if $(DEVICE),--device '$(DEVICE)')

.PHONY: flash monitor check-port

flash: setup
	$(BIN)/ssb deploy $(ON_DEVICE) $(if $(SETTINGS),--settings '$(SETTINGS)')

monitor: setup
	$(BIN)/ssb monitor $(ON_DEVICE)

# Compares the wiring and the stand-ins with a checkout of MicroPython.
check-port: setup
	$(BIN)/python -m tests.campaigns.port_facts '$(MICROPYTHON_SOURCE)'
