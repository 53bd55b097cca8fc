"""The RSC codes (Table 4-11)."""

from micropython import const

AC = const(0)  # assenza di codice
C75 = const(1)
C120 = const(2)
C120_STAR = const(3)
C120_STAR2 = const(4)
C180 = const(5)
C180_STAR = const(6)
C270 = const(7)
C270_STAR = const(8)
C270_STAR2 = const(9)
INFILL = const(10)
C120_INFILL = const(11)

NAMES = ("AC", "75", "120", "120*", "120**", "180", "180*", "270", "270*", "270**", "infill", "120+infill")
