# docs/cab.md gives the results.
CAB_MINUTES ?= 60

.PHONY: cab-bench

cab-bench: setup
	$(BIN)/python -m tests.campaigns.cab_bench --minutes $(CAB_MINUTES)
