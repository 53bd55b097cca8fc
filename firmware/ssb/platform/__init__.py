"""The STM32: its peripherals, start-up and maintenance. Only this package imports `machine` or `pyb`."""
