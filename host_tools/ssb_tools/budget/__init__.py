"""`ssb bench`: the real-time budget, counted in Thumb instructions. `docs/performance.md` gives the method."""
