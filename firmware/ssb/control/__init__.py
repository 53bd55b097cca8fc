"""The control logic. Nothing here touches hardware or reads a clock."""
