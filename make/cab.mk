# docs/cab.md gives the results.
CAB_MINUTES ?= 60

.PHONY: cab-bench cab-pictures

cab-bench: setup
	$(BIN)/python -m tests.campaigns.cab_bench --minutes $(CAB_MINUTES)

# Each state of the page, on a laptop and on a projector.
cab-pictures: setup
	$(BIN)/python -m tests.campaigns.cab_pictures build/cab
