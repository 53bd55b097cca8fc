"""The long campaigns, each a make target. `make test` runs a seeded sample of each."""

import ssb_tools  # noqa: F401  makes the firmware importable
