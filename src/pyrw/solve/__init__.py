"""The numerical law of the maximum, with its error. Private."""
