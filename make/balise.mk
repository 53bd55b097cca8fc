PASSAGES ?= 1000000

.PHONY: balise-campaign

# Spoilt passages over each kind of balise (V4.120). Fails if a telegram is read that was never sent.
balise-campaign: setup
	$(BIN)/python -m tests.campaigns.balise_spoilt --passages $(PASSAGES)
