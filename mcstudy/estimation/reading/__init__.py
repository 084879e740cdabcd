"""Read one sample from a data file as people save it."""
