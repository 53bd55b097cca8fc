RSC_HOURS ?= 100
# Which sweeps, if not all; their size against the full one; and what they are drawn from
SWEEPS ?=
SWEEP_SIZE ?= 1
RSC_SEED ?= 0

.PHONY: conformance rsc-false-codes rsc-sweeps

# The tests of the air-gap specification's §4.5.2, in full; and that each fails a firmware that is wrong.
conformance: setup
	mkdir -p build
	$(BIN)/ssb conformance --seed $(RSC_SEED) --report build/conformance.md
	EVERY_WRONG_THRESHOLD=1 $(BIN)/pytest -n auto -q tests/host/test_conformance.py -k set_wrong

# Hours of signals that are made to deceive the RSC decoder.
rsc-false-codes: setup
	$(BIN)/python -m tests.campaigns.rsc_false_codes --hours $(RSC_HOURS) --seed $(RSC_SEED)

# Short signals, each kind aimed at one weak spot of the RSC decoder.
rsc-sweeps: setup
	$(BIN)/python -m tests.campaigns.rsc_sweeps $(SWEEPS) --size $(SWEEP_SIZE) --seed $(RSC_SEED)
