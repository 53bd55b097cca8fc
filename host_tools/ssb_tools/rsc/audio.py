"""Audio files, read in blocks. Full scale is 1."""

import io
import os
import struct
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from ssb_tools.errors import UserError
from ssb_tools.rsc.signals import Samples

_MOST_CHUNKS = 1000


class _RepairedWave(io.FileIO):
    """A WAV file whose recorder stopped before it wrote the data's length reads as if it had."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.note = ""
        self._patch = (0, b"")
        size = os.fstat(self.fileno()).st_size
        head = self.read(12)
        at = 12
        for _ in range(_MOST_CHUNKS if head[:4] + head[8:] == b"RIFFWAVE" else 0):
            name, length = self._chunk(at)
            if name == b"data":
                self._check_data(at, length, size)
            if name in (b"data", b""):
                break
            at += 8 + length + (length & 1)
        self.seek(0)

    def _chunk(self, at: int) -> tuple[bytes, int]:
        self.seek(at)
        head = self.read(8)
        return struct.unpack("<4sI", head) if len(head) == 8 else (b"", 0)

    def _check_data(self, at: int, length: int, size: int) -> None:
        present = size - at - 8
        end = at + 8 + length + (length & 1)
        name, next_length = self._chunk(end)
        is_chunk = name.replace(b" ", b"").isalnum() and end + 8 + next_length <= size
        if length > present or (name and not is_chunk and not name.startswith((b"ID3", b"TAG"))):
            self.note = f"its header gives {length} bytes of samples, but it holds {present}; read those"
            self._patch = (at + 4, struct.pack("<I", min(present, 0xFFFFFFFF)))

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        at, patch = self._patch
        for place in range(max(at, start), min(at + len(patch), start + count)):
            memoryview(buffer)[place - start] = patch[place - at]
        return count


@contextmanager
def _raising_from_callbacks(path: Path) -> Iterator[None]:
    """libsndfile reads through callbacks, where an exception, even Ctrl-C, passes for the end of the file."""
    swallowed: list[Any] = []
    usual_hook, sys.unraisablehook = sys.unraisablehook, lambda lost: swallowed.append(lost.exc_value)
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        if swallowed:
            if isinstance(swallowed[0], OSError):
                swallowed[0].filename = str(path)
            raise swallowed[0]


@contextmanager
def _opened(path: Path) -> Iterator[tuple[soundfile.SoundFile, str]]:
    """The sound, and a note if its header was wrong."""
    with _RepairedWave(path) as file:
        with _raising_from_callbacks(path):
            sound = soundfile.SoundFile(file)
        with sound:
            yield sound, file.note


class Audio:
    """Raises `soundfile.LibsndfileError` for a file that is not audio."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with _opened(path) as (sound, note):
            self.rate_hz = float(sound.samplerate)
            self.channels: int = sound.channels
            self.frames: int = sound.frames if sound.frames < 2**62 else 0  # a stream may not say
            self.notes = [note] if note else []
            self.clip_level = np.inf if sound.subtype in ("FLOAT", "DOUBLE") else 0.99
        self.names: list[list[str]] = [[] for _ in range(self.channels)]
        self._selected = list(range(self.channels))

    def select(self, channels: Sequence[int], rate_hz: float | None) -> None:
        """`channels` count from 0. A `rate_hz` overrides the file's own."""
        self._selected = list(channels)
        if rate_hz and rate_hz != self.rate_hz:
            self.notes.append(f"--sample-rate overrides its own rate, which is {self.rate_hz:g} Hz")
            self.rate_hz = rate_hz

    def blocks(self, frames: int) -> Iterator[Samples]:
        done = 0
        with _opened(self._path) as (sound, _):
            while True:
                try:
                    with _raising_from_callbacks(self._path):
                        block = sound.read(frames, always_2d=True)
                except soundfile.LibsndfileError as error:
                    problem = f"damaged or cut after {done / self.rate_hz:.1f} s ({error.error_string})"
                    if not done:
                        raise UserError(f"{self._path}: {problem}") from error
                    self.notes.append(f"{problem}; read up to there")
                    return
                if not len(block):
                    return
                done += len(block)
                yield block[:, self._selected]
