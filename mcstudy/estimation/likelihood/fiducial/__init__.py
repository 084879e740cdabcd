"""The fiducial distribution, which the method and the intervals of that name share.

docs/fiducial.md has the formulas.
"""
