"""Validated samples in, fits and intervals out."""
