RSC_HOURS ?= 100

.PHONY: conformance rsc-false-codes

# The tests of the air-gap specification's §4.5.2, in full.
conformance: setup
	mkdir -p build
	$(BIN)/ssb conformance --report build/conformance.md

# Hours of signals that are made to deceive the RSC decoder.
rsc-false-codes: setup
	$(BIN)/python -m tests.campaigns.rsc_false_codes --hours $(RSC_HOURS)
