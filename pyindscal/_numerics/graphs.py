"""Work with designs: which objects the rated pairs link, and which pairs belong to which subjects."""

from typing import TYPE_CHECKING

import numpy as np

from pyindscal._numerics.record import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def connected_parts(linked: Array) -> list[tuple[Array, Array]]:
    """Find the rows and columns of each connected part of a mask, without waiting for SciPy to load."""
    parts = []
    free = np.ones(len(linked), dtype=bool)
    while free.any():
        rows, columns = np.zeros_like(free), np.zeros(linked.shape[1], dtype=bool)
        found = np.arange(len(free)) == free.argmax()
        while found.any():
            rows |= found
            reached = linked[found].any(axis=0) & ~columns
            columns |= reached
            found = linked[:, reached].any(axis=1) & ~rows
        parts.append((np.flatnonzero(rows), np.flatnonzero(columns)))
        free &= ~rows
    return parts


def _graph(n: int, i: Array, j: Array, costs: Array) -> "csr_array":
    """Make the graph of the pairs (i, j), with the 32-bit indices that csgraph needs before SciPy 1.17.1."""
    from scipy.sparse import csr_array

    return csr_array((costs, (i.astype(np.int32), j.astype(np.int32))), shape=(n, n))


def cheapest_tree(n: int, i: Array, j: Array, costs: Array) -> "csr_array":
    """Find the minimum spanning tree of the pairs (i, j). It holds the costs of the pairs that it keeps."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    return minimum_spanning_tree(_graph(n, i, j, costs))


def parts_of(n: int, i: Array, j: Array) -> Array:
    """Number the connected parts that the pairs (i, j) make of n objects. All are 0 if there is one."""
    from scipy.sparse.csgraph import connected_components

    def parts(step: int) -> Array:
        some = i[::step], j[::step]
        return connected_components(_graph(n, *some, np.ones(len(some[0]))), directed=False)[1]

    step = len(i) // (10 * n)  # twenty pairs for each object nearly always link them
    return found if step > 1 and not (found := parts(step)).any() else parts(1)


def stretches(edges: Array, chosen: Array) -> tuple[Array, Array]:
    """Give the positions in the `chosen` stretches of a list, one after another, and their new edges."""
    sizes = np.diff(edges)[chosen]
    new = np.append(0, np.cumsum(sizes))
    return np.arange(new[-1]) + (edges[chosen] - new[:-1]).repeat(sizes), new


def weakest_cut(n: int, i: Array, j: Array) -> tuple[float, Array]:
    """Measure how well the pairs (i, j) hold n linked objects together, and mark one side of the weakest cut.

    The measure is the second eigenvalue of the normalised Laplacian. It is near 1 for many random pairs, and
    about the share of a group's pairs that leave it where there is such a group.
    """
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import LinearOperator, eigsh

    A = coo_array((np.ones(len(i), dtype=bool), (i, j)), (n, n)).tocsr()
    A = (A + A.T).astype(float)
    roots = np.sqrt(A.sum(axis=1))
    A, first = diags_array(1 / roots) @ A @ diags_array(1 / roots), roots / np.linalg.norm(roots)
    rest = LinearOperator((n, n), lambda v: A @ v + v - 2 * first * (first @ v), dtype=float)
    (value,), vector = eigsh(rest, 1, which="LA", v0=np.cos(np.arange(n) ** 2.0), tol=1e-2)
    side = vector[:, 0] > 0
    return 2 - value, side if 2 * side.sum() <= n else ~side
