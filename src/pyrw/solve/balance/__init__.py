"""The tail of the maximum, from the balance of crossings of each level."""
