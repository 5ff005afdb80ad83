"""Laws made from the objects of `scipy.stats`, which only this package imports."""
