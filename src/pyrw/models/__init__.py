"""The walk, and the models that are thin layers over it. Private."""
