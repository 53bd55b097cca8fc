"""The real-time budget: Thumb instructions, heap and latency, as `ssb bench` reports them."""
