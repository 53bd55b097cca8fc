# The safety evidence and the benchmarks. docs/safety.md and docs/performance.md give their results.
LINES ?= 1000
SOAK_HOURS ?= 24
SPEED_MINUTES ?= 60
EXAMPLES ?= 2000

# The tests that run the firmware in their own process, where coverage sees it.
ON_CPYTHON := $(addprefix tests/,airgap control diagnostics drivers unit boards/test_startup.py boards/test_usb_modes.py boards/test_telemetry.py)

.PHONY: evidence traceability coverage protection faults soak fuzz bench bench-guard host-speed

evidence: traceability coverage protection faults fuzz mutation soak conformance rsc-false-codes rsc-sweeps balise-campaign

traceability: test
	$(BIN)/python -m tests.traceability build/results.xml build/traceability.md

coverage: setup
	$(BIN)/pytest -n auto -q --cov --cov-report= -k 'not micropython and not thumb' -m 'not slow' $(ON_CPYTHON)
	$(BIN)/coverage report --include='firmware/ssb/control/*' --fail-under=100 --skip-covered
	$(BIN)/coverage report --omit='firmware/ssb/control/*' --fail-under=95 --skip-covered

protection: setup
	$(BIN)/python -m tests.campaigns.protection --lines $(LINES)

faults: setup
	$(BIN)/python -m tests.campaigns.faults

soak: setup
	$(BIN)/python -m tests.campaigns.soak --hours $(SOAK_HOURS)

fuzz: setup
	FUZZ_EXAMPLES=$(EXAMPLES) $(BIN)/pytest -n auto -q $(shell find tests -name 'test_*_properties.py')

bench: setup
	$(BIN)/ssb bench

# For CI: fails if a figure of the budget is newly missed, or a known miss has grown.
bench-guard: setup
	$(BIN)/python -m tests.campaigns.budget_guard

host-speed: setup
	$(BIN)/python -m tests.campaigns.host_speed --minutes $(SPEED_MINUTES)
