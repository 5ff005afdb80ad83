"""From a file or a sample to a model. Private."""
