"""Compute the fiducial distribution by adaptive quadrature along the curve (docs/fiducial.md).

Here the lanes hold the nodes of one panel, so a sample's digits do not depend on its batch.
"""

from typing import Any, TypeAlias

Panels: TypeAlias = Any  # floats (panels, columns), with the columns named in `panels`
Nodes: TypeAlias = Any  # floats (panels, fields, WIDTH): what is known at each node
Places: TypeAlias = Any  # floats (samples, quantiles of s, fields): the same at chosen points

# The fields of `Nodes`. MEAN and SD describe y/|s|, which stays smooth at s = 0 and at infinity.
# The last three are for censored samples only, where the law given s changes its shape with s.
DENSITY, MEAN, SD, FREEDOM, ROOT_N, OFFSET = range(6)
POSITION = DENSITY  # `Places` hold s in this field
LOST = -1e200  # the logarithm of the density at a node where nothing could be computed
