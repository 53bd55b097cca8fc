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

# Table 4-11: (the base carrier's rate, the added carrier's rate, the code), in cpm; 0 is no carrier.
# The order is from the most permissive down. That of the two infill codes is an assumption.
COMPOSITION = (
    (270, 120, C270_STAR2),
    (270, 75, C270_STAR),
    (270, 0, C270),
    (180, 75, C180_STAR),
    (180, 0, C180),
    (120, 180, C120_STAR2),
    (120, 75, C120_STAR),
    (120, 420, C120_INFILL),
    (120, 0, C120),
    (0, 420, INFILL),
    (75, 0, C75),
    (0, 0, AC),
)
