"""Finds a board's serial port, and says what to do when it cannot be opened."""

import errno
from contextlib import suppress

import serial
from serial.tools import list_ports

from ssb_tools.errors import UserError

_MICROPYTHON_VID = 0xF055
_ST_VID = 0x0483  # an ST-LINK, or the processor's own bootloader

NO_HARDWARE = "With no hardware, start `ssb emulate` or `ssb virtual-board`, and pass its --device"


class PortError(UserError):
    """The port is not there, or not free. That may pass: a board that resets is away for a moment."""


def find(device: str | None) -> str:
    """The port that `device` names, in any form that mpremote's `connect` takes."""
    if device is None or device == "auto":
        return _only_board()
    if device.startswith("id:"):
        for port in list_ports.comports():
            if port.serial_number == device[3:]:
                return port.device
        raise PortError(f"no board has the serial number {device[3:]}: `mpremote connect list` shows them")
    return device.removeprefix("port:")


def lasting_name(port: str) -> str:
    """A name that finds the same board after a reset, when its port may have another."""
    for found in list_ports.comports():
        if found.device == port and found.vid == _MICROPYTHON_VID and found.serial_number:
            return f"id:{found.serial_number}"
    return port


def _only_board() -> str:
    ports = sorted(list_ports.comports())
    boards = [port.device for port in ports if port.vid == _MICROPYTHON_VID]
    if len(boards) > 1:
        raise UserError(f"{len(boards)} boards are connected ({', '.join(boards)}): choose one with --device")
    if boards:
        return boards[0]
    if any(port.vid == _ST_VID for port in ports):
        raise PortError(
            "found an ST-LINK but no MicroPython board. Connect the Nucleo's user USB socket (CN13) as well; "
            "if it is connected, put MicroPython on the board first (docs/boards.md)"
        )
    raise PortError(f"no board found. Connect one by USB, or name its port with --device. {NO_HARDWARE}")


def open_port(port: str, timeout_s: float) -> serial.Serial:
    try:
        opened = serial.serial_for_url(port, 115200, timeout=timeout_s, exclusive=True, do_not_open=True)
        opened.open()
    except (OSError, ValueError, TypeError) as error:  # pyserial's word for a socket URL with no port
        raise _explained(port, error) from None
    return opened


def close_port(opened: serial.Serial) -> None:
    with suppress(OSError):  # the board may have gone
        opened.close()


def busy(port: str) -> PortError:
    return PortError(
        f"{port} is in use by another program: close `ssb monitor`, mpremote or the terminal that has it open"
    )


def _explained(port: str, error: Exception) -> UserError:
    cause = error.__context__ if isinstance(error.__context__, OSError) else error
    number = getattr(cause, "errno", None)
    if number in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):
        return busy(port)
    if number == errno.EACCES:
        return PortError(f"no permission to open {port}: join the group that owns it, usually dialout")
    if number == errno.ECONNREFUSED:
        return PortError(
            f"no board at {port}: nothing listens there. Start one with `ssb virtual-board --port N`"
        )
    if number == errno.ENOENT:
        return PortError(f"no board at {port}: check the cable, and the name with `mpremote connect list`")
    return PortError(
        f"cannot open {port} ({cause}): --device takes a serial port, id:SERIAL or socket://HOST:PORT"
    )
