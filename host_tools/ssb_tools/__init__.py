"""The lab bench around the on-board unit.

Importing this package also makes the firmware importable under CPython, as `ssb`.
"""

from ssb_tools import importing
from ssb_tools.importing import ROOT as ROOT

if not __debug__:
    raise ImportError("ssb cannot run under -O or PYTHONOPTIMIZE, which strip the firmware's kinds of event")

importing.install()
