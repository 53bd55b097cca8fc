"""The recording: a versioned file of the unit's raw inputs. `docs/recordings.md` gives the format."""

import json
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO

from ssb import __version__
from ssb.harness.frames import INPUT_BYTES
from ssb.harness.server import service_module
from ssb_tools.bench.frames import InputFrame
from ssb_tools.bench.unit import INJECTION_SERVICE, PLAIN_SERVICE
from ssb_tools.errors import UserError
from ssb_tools.events import Event
from ssb_tools.sentences import describe

FORMAT = 2
_MAGIC = b"SSB recording "
_CHUNK = struct.Struct("<cI")
_CHECK = struct.Struct("<I")
_FRAME = struct.Struct("<d?dd")
MAX_CHUNK_BYTES = 64_000_000

# By how a file begins, why it is no recording.
_HINTS = {
    (b"\x1f\x8b", b"\xfd7zXZ", b"PK\x03\x04"): "it is compressed, so unpack it first",
    (b"\xef\xbb\xbfSSB", b"\xff\xfeS\0S\0B\0"): "it has been saved as text, so copy the original as binary",
}


class Recorder:
    def __init__(self, file: BinaryIO, about: Mapping[str, Any]) -> None:
        """`about` says where the recording is from: `source`, and from the bench `title` and `scenery`."""
        self._file = file
        self._modem_crc = 0
        file.write(b"%s%d\n" % (_MAGIC, FORMAT))
        self._write_json(b"A", {"version": __version__, **about})

    def start(self, service: str, config: Mapping[str, Any]) -> None:
        """The unit starts, or starts again."""
        self._write_json(b"S", {"service": service, "config": dict(config)})

    def frame(
        self, packed: bytes, t_s: float, truth: tuple[float, float] | None = None, modem: bytes = b""
    ) -> None:
        """One cycle's inputs. The bench adds the train's true metres and km/h, and what went to the modem."""
        self._modem_crc = zlib.crc32(modem, self._modem_crc)
        self._write(b"F", _FRAME.pack(t_s, truth is not None, *(truth or (0, 0))) + packed)

    def events(self, events: list[Event]) -> None:
        """What was seen at the time, to compare a replay with."""
        self._write_json(b"E", {"events": events, "modem_crc": self._modem_crc})

    def gap(self) -> None:
        """Frames are missing here."""
        self._write(b"G", b"")

    def _write_json(self, kind: bytes, value: Mapping[str, Any]) -> None:
        self._write(kind, json.dumps(value).encode())

    def _write(self, kind: bytes, payload: bytes) -> None:
        self._file.write(_chunk(kind, payload))


def ending(end: Event) -> bytes:
    """What makes a whole recording of a copy of one that still goes on."""
    return _chunk(b"E", json.dumps({"events": [end], "modem_crc": 0}).encode())


def _chunk(kind: bytes, payload: bytes) -> bytes:
    chunk = _CHUNK.pack(kind, len(payload)) + payload
    return chunk + _CHECK.pack(zlib.crc32(chunk))


@dataclass
class Start:
    service: str
    config: dict[str, Any]


@dataclass
class Frame:
    packed: bytes
    t_s: float
    truth: tuple[float, float] | None


@dataclass
class Seen:
    events: list[Event]
    modem_crc: int


class Gap:
    pass


Entry = Start | Frame | Seen | Gap


class Recording:
    """Reads a file in one pass. After it, `cut` says why it ended early, if it did."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.cut: str | None = None
        self._file = file
        self._name = name
        first_line = file.readline(40)
        version = first_line.removeprefix(_MAGIC).strip()
        if not first_line.startswith(_MAGIC) or not version.isdigit() or not int(version):
            hints = (hint for start, hint in _HINTS.items() if first_line.startswith(start))
            hint = next(hints, "`ssb run --record` and `ssb record` make them")
            raise UserError(f"{name}: not a recording; {hint}")
        self.format = int(version)
        if self.format > FORMAT:
            raise UserError(
                f"{name}: a recording of format {self.format}, and this ssb reads 1 to {FORMAT}: upgrade it"
            )
        self._at = len(first_line)
        about = self._next_chunk()
        self.about: dict[str, Any] = self._json(about[1]) if about else {}
        self.from_board = self.about.get("source") == "board"

    def __iter__(self) -> Iterator[Entry]:
        started = ended = False
        while chunk := self._next_chunk():
            try:
                entry = self._parse(*chunk)
            except (
                ArithmeticError,
                AttributeError,
                LookupError,
                TypeError,
                ValueError,
                struct.error,
            ) as error:
                raise UserError(
                    f"{self._name}: the chunk before byte {self._at} is malformed: {error}"
                ) from error
            started = started or isinstance(entry, Start)
            if isinstance(entry, Frame) and not started:
                raise UserError(
                    f"{self._name}: the frame before byte {self._at} comes before the unit's start"
                )
            if entry:
                ended = isinstance(entry, Seen) and any(event["event"] == "end" for event in entry.events)
                yield entry
        marks_its_end = self.format > 1 or not self.from_board
        if marks_its_end and not ended and not self.cut:
            self.cut = f"it is cut short at byte {self._at}"

    def _parse(self, kind: bytes, payload: bytes) -> Entry | None:
        if kind == b"F":
            t_s, has_truth, at_m, kmh = _FRAME.unpack_from(payload)
            _check_finite(t_s, at_m, kmh)
            packed = payload[_FRAME.size :]
            InputFrame.unpack(packed)
            if len(packed) > INPUT_BYTES:
                raise ValueError(f"a frame of {len(packed)} bytes")
            return Frame(packed, t_s, (at_m, kmh) if has_truth else None)
        if kind == b"S":
            start = self._json(payload)
            if service_module(str(start["service"])) not in (
                PLAIN_SERVICE,
                INJECTION_SERVICE,
            ):  # a file never picks code to run
                raise ValueError(f"unknown service {start['service']!r}")
            _check_finite(dict(start["config"]).get("origin_m", 0))
            return Start(start["service"], dict(start["config"]))
        if kind == b"E":
            seen = self._json(payload)
            for event in seen["events"]:
                describe(event)  # which fails on a field that is missing, or of the wrong type
                _check_finite(event["t"], event.get("m", 0), event.get("kmh", 0))
            return Seen(seen["events"], seen["modem_crc"])
        return Gap() if kind == b"G" else None  # a later release may add kinds that an earlier one can skip

    def _json(self, payload: bytes) -> dict[str, Any]:
        try:
            return dict(json.loads(payload))
        except (ValueError, TypeError) as error:
            raise UserError(
                f"{self._name}: the chunk before byte {self._at} is malformed: {error}"
            ) from error

    def _next_chunk(self) -> tuple[bytes, bytes] | None:
        header = self._file.read(_CHUNK.size)
        if not header or self.cut:
            return None
        kind, size = _CHUNK.unpack(header) if len(header) == _CHUNK.size else (b"", 0)
        rest = self._file.read(min(size, MAX_CHUNK_BYTES) + _CHECK.size)
        payload = rest[: -_CHECK.size]
        if len(rest) < size + _CHECK.size:
            self.cut = f"it is cut short at byte {self._at}"
        elif rest[-_CHECK.size :] != _CHECK.pack(zlib.crc32(header + payload)):
            self.cut = f"it is damaged at byte {self._at}"
        else:
            self._at += len(header) + len(rest)
            return kind, payload
        return None


def _check_finite(*numbers: float) -> None:
    if not all(map(math.isfinite, numbers)):
        raise ValueError("a time, place or speed is not a finite number")
