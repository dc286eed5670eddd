"""Which cells lie beside each other."""

import numpy as np
from scipy import sparse

from floodjpm.geometry import Cells

NEAREST_CELLS = 8
MAX_NEIGHBOUR_SPACINGS = 3


def touching(cells: Cells) -> sparse.csr_array:
    """(cell, cell): those that share a corner or, without outlines, lie nearest to each other."""
    count = len(cells)
    if cells.corners is not None:
        cell, corner = np.nonzero(cells.corners >= 0)
        has_node = sparse.csr_array((np.ones(len(cell), np.bool_), (cell, cells.corners[cell, corner])))
        return sparse.csr_array(has_node @ has_node.T)
    from scipy.spatial import KDTree

    centres = cells.centres
    distance, nearest = KDTree(centres).query(centres, range(1, NEAREST_CELLS + 2))
    cell, rank = np.nonzero(np.isfinite(distance) & (distance <= MAX_NEIGHBOUR_SPACINGS * distance[:, 1:2]))
    near = sparse.csr_array((np.ones(len(cell), np.bool_), (cell, nearest[cell, rank])), (count, count))
    return sparse.csr_array(near + near.T)
