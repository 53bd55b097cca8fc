"""The RSC codes (Table 4-11)."""

from ssb.terms import named

NAMES: "list[str]" = []
AC = named(NAMES, 0, "AC")  # assenza di codice
C75 = named(NAMES, 1, "75")
C120 = named(NAMES, 2, "120")
C120_STAR = named(NAMES, 3, "120*")
C120_STAR2 = named(NAMES, 4, "120**")
C180 = named(NAMES, 5, "180")
C180_STAR = named(NAMES, 6, "180*")
C270 = named(NAMES, 7, "270")
C270_STAR = named(NAMES, 8, "270*")
C270_STAR2 = named(NAMES, 9, "270**")
INFILL = named(NAMES, 10, "infill")
C120_INFILL = named(NAMES, 11, "120+infill")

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
