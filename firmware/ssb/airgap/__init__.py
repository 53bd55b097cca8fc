"""Samples and bits in, codes and telegrams out. Nothing here touches hardware or reads a clock."""
