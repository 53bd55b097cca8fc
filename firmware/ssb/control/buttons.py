"""The cab's inputs, debounced: a level counts once two samples in succession agree on it."""


class Buttons:
    def __init__(self) -> None:
        self.held = 0  # the bits of `ssb.pins`
        self._sample = 0
        self._seen_up = 0  # a button that is down at power-on has not been pressed

    def update(self, sample: int) -> int:
        """Returns the bits that have just been pressed."""
        down = sample & self._sample
        up = ~(sample | self._sample)
        self._sample = sample
        pressed = down & ~self.held & self._seen_up
        self.held = (self.held | down) & ~up
        self._seen_up |= up
        return pressed
