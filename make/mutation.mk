# MUTANTS is how many of each part: a number, all, or default (all of control/, and a sample of airgap/).
# PART is control, balises or rsc; the default is all three.
MUTANTS ?= default

.PHONY: mutation

mutation: setup
	$(BIN)/python -m tests.campaigns.mutation --mutants $(MUTANTS) $(addprefix --part ,$(PART))
