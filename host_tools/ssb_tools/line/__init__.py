"""A railway line: its table, the telegrams that follow from its ground, its signals, and its check."""
