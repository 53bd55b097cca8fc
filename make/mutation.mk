# MUTANTS is how many of each part: a number, or all.
# PART is control, balises or rsc; the default is control.
MUTANTS ?= all

.PHONY: mutation

mutation: setup
	$(BIN)/python -m tests.campaigns.mutation --mutants $(MUTANTS) $(addprefix --part ,$(PART))
