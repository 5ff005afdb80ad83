"""The maximum over a finite number of steps, or a finite time."""
