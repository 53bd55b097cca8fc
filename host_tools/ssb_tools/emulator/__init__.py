"""An emulated NUCLEO-H743ZI, which runs MicroPython's real stm32 port in Renode (`docs/emulator.md`)."""
