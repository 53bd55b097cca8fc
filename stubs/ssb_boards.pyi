"""The `boards` package, as the host imports it."""

from boards import name_for as name_for
from boards import names as names
from boards import wiring as wiring
