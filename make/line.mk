TABLES ?= 200

.PHONY: line-tables line-speed

# Random line tables, on which the check and the firmware must agree.
line-tables: setup
	$(BIN)/python -m tests.campaigns.line_tables --tables $(TABLES)

# Times the check of a long table, and runs the real line's whole service.
line-speed: setup
	$(BIN)/python -m tests.campaigns.line_speed
