"""The wiring of release 0.1, for a rig that was built to it.

ST's bootloader makes PE13 an output, so **unplug the brake's relay before flashing MicroPython over USB**.
"""

OUTPUTS = {
    "brake_release": ("PE13", "D3"),
    "traction_enable": ("PE14", "D4 on the ZI2, D38 on the ZI"),
}
