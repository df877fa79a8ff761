"""Sparse matrices whose products go through scipy, which is several times faster on a large mesh.

Only the mesh engine imports this, so a tree is solved without the cost of importing scipy.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from losstomo_graph.support.arrays import Floats
from losstomo_graph.support.sparse import Sparse


@dataclass(frozen=True)
class Compressed(Sparse):
    """A `Sparse` that also keeps itself as compressed rows."""

    @classmethod
    def of(cls, matrix: Sparse) -> "Compressed":
        if isinstance(matrix, Compressed):
            return matrix
        return cls(matrix.row, matrix.column, matrix.value, matrix.height, matrix.width)

    @classmethod
    def _of_csr(cls, matrix: Any) -> "Compressed":
        height, width = matrix.shape
        row = np.repeat(np.arange(height), np.diff(matrix.indptr))
        made = cls(row, np.asarray(matrix.indices, np.intp), matrix.data, height, width)
        vars(made).update(_csr=matrix, offsets=np.asarray(matrix.indptr, np.intp))  # as if already cached
        return made

    @cached_property
    def _csr(self) -> Any:
        return csr_array((self.value, self.column, self.offsets), shape=(self.height, self.width))

    @cached_property
    def transposed(self) -> "Compressed":
        return self._of_csr(self._csr.T.tocsr())

    def dot(self, per_column: Floats) -> Floats:
        """The product with a vector, or with a matrix that has a row for each column."""
        return np.asarray(self._csr @ per_column)

    def times(self, other: Sparse, above: Floats | None = None) -> "Compressed":
        """The matrix product. `above` has a size for each column, which an entry must exceed to be kept."""
        product = self._csr @ self.of(other)._csr
        if above is not None:
            product.data *= np.abs(product.data) > above[product.indices]
            product.eliminate_zeros()
        product.sort_indices()
        return self._of_csr(product)
