"""The tables behind the braking curves. A lab replaces them here, for the unit and the bench alike.

RFI's curves are not available to the project. These are the ETCS conversion model's (SUBSET-026 §A.3.7).
λ is the braked weight in percent.
"""

# Assumed: the falling gradient, up to 50, that each grado di frenatura (FR) stands for.
# A higher FR takes the last.
FALL_PERMILLE = (4, 6, 8, 11, 13, 16, 20, 25, 30, 35)


def limit_speed_kmh(braked_weight_percent: float) -> float:
    """The top of the lowest band of speed."""
    return float(16.85 * braked_weight_percent**0.428)


# The deceleration in m/s² is a0 + a1 λ + a2 λ² + a3 λ³. A band that ends below the limit speed is left out.
# fmt: off
LOWEST_BAND = (0.076, 7.5e-3, 0.0, 0.0)
BANDS = (
    # up to km/h  a0      a1       a2        a3
    (100,        (0.0663, 4.72e-3, 6.10e-5,  -6.30e-7)),
    (120,        (0.1300, 5.14e-3, -4.54e-6, 2.73e-7)),
    (150,        (0.0479, 5.81e-3, -6.76e-6, 5.58e-8)),
    (180,        (0.0480, 5.52e-3, -3.85e-6, 3.00e-8)),
    (999,        (0.0559, 5.06e-3, 1.66e-6,  3.23e-9)),
)

# The build-up in seconds is a + b x + c x², where x is the train's length in hundreds of metres.
BUILD_UP = (
    # position  up to m  counted as at least  a     b    c
    ("P",       900,     400,                 (2.3,  0.0, 0.17)),
    ("P",       2000,    0,                   (-0.5, 1.6, 0.03)),
    ("G",       900,     0,                   (12.0, 0.0, 0.05)),
    ("G",       2000,    0,                   (-0.4, 1.6, 0.03)),
)
# fmt: on

# By brake position: how much longer the build-up is for a target above 0.
SLOWING_EXTRA_PERCENT = {"P": 20, "G": 16}
