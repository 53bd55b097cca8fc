"""The board without hardware: its inputs and outputs are frames from and to the bench."""
