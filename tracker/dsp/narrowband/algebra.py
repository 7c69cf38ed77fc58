"""Linear algebra on a note's few partials. At this size, a call of NumPy costs far more than its
arithmetic, so these are kernels."""

import math

from tracker.dsp.runtime.jit import kernel
from tracker.dsp.runtime.records import Array


@kernel
def invert(matrix: Array) -> None:
    """Invert a positive-definite matrix in place, by Gauss-Jordan elimination."""
    size = matrix.shape[0]
    for pivot in range(size):
        scale, matrix[pivot, pivot] = 1 / matrix[pivot, pivot], 1.0
        for column in range(size):
            matrix[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                factor, matrix[row, pivot] = matrix[row, pivot], 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]


@kernel
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@kernel
def congruence(basis: Array, matrix: Array, work: Array, out: Array) -> None:
    """Write basis · matrix · basisᵀ to `out`, for a symmetric matrix."""
    for row in range(basis.shape[0]):
        for inner in range(basis.shape[1]):
            work[inner] = dot(basis[row], matrix[inner])
        for column in range(basis.shape[0]):
            out[row, column] = dot(basis[column], work)


@kernel
def weighted_median(values: Array, weights: Array) -> float:
    """The least value that has half of the weight at or below it."""
    median = math.inf
    for value in values:
        balance = 0.0
        for i in range(values.size):
            balance += weights[i] if values[i] <= value else -weights[i]
        median = min(median, value) if balance >= 0 else median
    return median
