# The search for wrong-side sequences, and the scenarios on which the release 0.1.0 was wrong (docs/safety.md).
SEQUENCES ?= 100000
CLOSED_LOOP ?= 1000
FIRST_SEED ?= 0

.PHONY: search corrected

evidence: search corrected

search: setup
	$(BIN)/python -m tests.campaigns.search --sequences $(SEQUENCES) --closed-loop $(CLOSED_LOOP) \
		--first $(FIRST_SEED) --put-back

corrected: setup
	$(BIN)/ssb run tests/scenarios
