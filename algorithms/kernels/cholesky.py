"""Small symmetric systems, solved in place. At this size a LAPACK call costs more than the arithmetic."""

import math

from algorithms.core.arrays import FloatArray
from algorithms.kernels.compiler import kernel

SINGULAR = 1e-10
"""A pivot this small against its diagonal entry means that a direction is not observed."""


@kernel
def factorise(A: FloatArray) -> bool:
    """Overwrite the lower triangle of A with L, where A = L·Lᵀ. False if A is not positive definite."""
    for j in range(len(A)):
        pivot = A[j, j]
        for k in range(j):
            pivot -= A[j, k] ** 2
        if not pivot > SINGULAR * abs(A[j, j]):
            return False
        A[j, j] = math.sqrt(pivot)
        for i in range(j + 1, len(A)):
            for k in range(j):
                A[i, j] -= A[i, k] * A[j, k]
            A[i, j] /= A[j, j]
    return True


@kernel
def substitute(L: FloatArray, b: FloatArray) -> None:
    """Overwrite b with the solution of L·Lᵀ·x = b."""
    for i in range(len(b)):
        for k in range(i):
            b[i] -= L[i, k] * b[k]
        b[i] /= L[i, i]
    for i in range(len(b) - 1, -1, -1):
        for k in range(i + 1, len(b)):
            b[i] -= L[k, i] * b[k]
        b[i] /= L[i, i]
