"""The `boards` package, as the host imports it."""

from boards import CHOICE_FILE as CHOICE_FILE
from boards import DEFAULT as DEFAULT
from boards import name_for as name_for
from boards import names as names
from boards import variants as variants
from boards import wiring as wiring
