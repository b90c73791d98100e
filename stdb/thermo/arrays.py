"""The status of a state, and linear algebra on many small matrices, one for each state.

numpy has these operations too. But its results for one state can depend on the size of the batch,
in the last digit, and at these sizes it is slower.
"""

from contextlib import suppress
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stdb.common.array_types import Flags, Floats

Statuses = NDArray[np.int8]

_FEW_STATES = 16  # Up to this many, a call of numpy costs more than its arithmetic.
_MIN_PAIRWISE_LENGTH = 8
_NEW_AXES = [(slice(None), *[None] * count) for count in range(5)]  # after the first axis


class Status(IntEnum):
    """Why a state has a value or lacks one. Users see the names in lower case."""

    OK = 0
    EXTRAPOLATED = 1
    SUPERCRITICAL = 2
    BELOW_TRIPLE_POINT = 3
    LIQUID_SPLIT = 4
    NO_CONVERGENCE = 5
    OUT_OF_RANGE = 6
    NO_PARAMETERS = 7
    SINGLE_PHASE = 8


def sum_in_order(values: NDArray[Any]) -> NDArray[Any]:
    """Return the sum over the first axis, in the same order for arrays of any shape."""
    # numpy adds rows one after another, but numbers that lie side by side in memory pairwise.
    is_pairwise = len(values) >= _MIN_PAIRWISE_LENGTH and values.strides[0] == values.itemsize
    total: NDArray[Any] = np.add.accumulate(values)[-1] if is_pairwise else np.add.reduce(values)
    return total


def sum_of_products(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """Return Σ_i left[i] right[i], added in the same order for arrays of any shape."""
    if right.shape[-1] <= _FEW_STATES and len(left) > 2 and left.shape[-1] <= _FEW_STATES:
        if (extra := left.ndim - right.ndim) > 0:
            right = right[_NEW_AXES[extra]]
        elif extra:
            left = left[_NEW_AXES[-extra]]
        return sum_in_order(left * right)
    total: NDArray[Any] = left[0] * right[0]
    for index in range(1, len(left)):
        total += left[index] * right[index]
    return total


def solve_linear_systems(matrix: Floats, right: Floats) -> Floats:
    """Return x with `matrix[:, :, s] @ x = right[:, s]` for each state s; NaN or inf if singular.

    LAPACK's batched solver is several times slower at this size, and one singular state makes it
    raise an error for all. This is Gaussian elimination without pivoting, so callers put a definite
    block first.
    """
    size = len(right)
    rows = np.concatenate([matrix, right[:, None]], axis=1)
    if rows.shape[2:] == (1,):
        with suppress(ZeroDivisionError):
            return np.array(_solve_with_floats(rows[..., 0].tolist()))[:, None]
    for pivot in range(size):
        row = rows[pivot, pivot + 1 :]
        row /= rows[pivot, pivot]
        if pivot + 1 < size:
            rest = rows[pivot + 1 :, pivot + 1 :]
            rest -= rows[pivot + 1 :, pivot, None] * row
    solution = rows[:, size]
    for pivot in range(size - 1, 0, -1):
        above = solution[:pivot]
        above -= rows[:pivot, pivot] * solution[pivot]
    return solution


def _solve_with_floats(rows: list[list[float]]) -> list[float]:
    """Do the elimination for one state. Plain floats give the same digits, and are faster."""
    size = len(rows)
    for pivot, row in enumerate(rows):
        columns = range(pivot + 1, size + 1)
        for column in columns:
            row[column] /= row[pivot]
        for below in rows[pivot + 1 :]:
            factor = below[pivot]
            for column in columns:
                below[column] -= factor * row[column]
    for pivot in range(size - 1, 0, -1):
        for above in rows[:pivot]:
            above[size] -= above[pivot] * rows[pivot][size]
    return [row[size] for row in rows]


def has_positive_pivots(matrix: Floats) -> Flags:
    """Return for each state whether all leading minors are positive (Sylvester's criterion)."""
    rows = matrix.copy()
    for pivot in range(len(rows) - 1):
        rest = rows[pivot + 1 :, pivot + 1 :]
        rest -= rows[pivot + 1 :, pivot, None] * (rows[pivot, pivot + 1 :] / rows[pivot, pivot])
    return np.asarray((np.einsum("ii...->i...", rows) > 0).all(axis=0))


def add_identity(matrix: Floats) -> Floats:
    """Add the identity to each state's matrix in place, and return the matrices."""
    diagonal = np.einsum("ii...->i...", matrix)  # This is a view.
    diagonal += 1
    return matrix
