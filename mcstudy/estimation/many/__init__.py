"""Many samples in, a table of their fits out."""
