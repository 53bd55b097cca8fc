"""The simulated line and train, and the closed loop that joins them to the firmware."""
