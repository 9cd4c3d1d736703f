"""The information about several factors' random effects, factorised by its Schur complement.

No two groups of one factor share a nest. So with the largest factor first, the matrix is

    H = [[D, B], [B', C]]        D diagonal, B sparse

and only S = C - B' inverse(D) B needs a Cholesky factorisation. det(H) = det(D) det(S).
"""

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, cholesky, lapack


class BlockMatrix:
    """A symmetric matrix with these `cells`, whose first `diagonal` rows and columns are D."""

    def __init__(
        self, row: np.ndarray, column: np.ndarray, cells: np.ndarray, diagonal: int
    ) -> None:
        size = int(row.max()) + 1 - diagonal
        in_b = (row < diagonal) & (column >= diagonal)
        in_c = (row >= diagonal) & (column >= diagonal)
        self.in_d = (row < diagonal) & (column < diagonal)
        self.row = row
        self.column = column
        self.cells = cells
        self.d = cells[self.in_d]
        i, j = row[in_b], column[in_b] - diagonal
        b = sparse.csr_array((cells[in_b], (i, j)), (diagonal, size))
        self.b_over_d = sparse.csr_array((cells[in_b] / self.d[i], (i, j)), b.shape)
        schur = -(b.T @ self.b_over_d).toarray()
        schur[row[in_c] - diagonal, column[in_c] - diagonal] += cells[in_c]
        self.root = cholesky(schur, overwrite_a=True, check_finite=False)

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.d).sum() + 2 * np.log(np.diag(self.root)).sum())

    def solve(self, vector: np.ndarray) -> np.ndarray:
        upper, lower = np.split(vector, [len(self.d)])
        lower = cho_solve((self.root, False), lower - upper @ self.b_over_d, check_finite=False)
        return np.append(upper / self.d - self.b_over_d @ lower, lower)

    def inverse(self) -> np.ndarray:
        """The inverse, in the matrix's own cells alone."""
        first, found = len(self.d), np.zeros(len(self.cells))
        if len(self.root):
            upper = lapack.dpotri(self.root)[0]  # It fills one triangle.
            lower_right = upper + upper.T - np.diag(np.diag(upper))
            last_columns = np.vstack([-(self.b_over_d @ lower_right), lower_right])
            inner, outer = np.minimum(self.row, self.column), np.maximum(self.row, self.column)
            found[~self.in_d] = last_columns[inner[~self.in_d], outer[~self.in_d] - first]
        # The diagonal of the first block follows from H @ inverse = I.
        found[self.in_d] = (1 - np.bincount(self.row, self.cells * found)[:first]) / self.d
        return found
