"""A file in, a `Sample` and notes out.

A module of `formats` turns the file into a table, and `extraction` takes the sample from that.
"""
