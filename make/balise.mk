PASSAGES ?= 1000000

.PHONY: balise-campaign encoder-speed

# Spoilt passages over each kind of balise (V4.120). Fails if a telegram is read that was never sent.
balise-campaign: setup
	$(BIN)/python -m tests.campaigns.balise_spoilt --passages $(PASSAGES)

# Fails if a Eurobalise telegram takes 4 ms or more to encode.
encoder-speed: setup
	$(BIN)/python -m tests.campaigns.encoder_speed
