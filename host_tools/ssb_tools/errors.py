"""The failures that a command reports in one message, with exit status 2 and no traceback."""


class UserError(Exception):
    """Bad usage, an unreadable input or a missing tool. The text names the file, the place and the cause."""


class FirmwareError(UserError):
    """The firmware's process died or refused a request. The text quotes what it said."""
