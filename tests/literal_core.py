"""J and Q of a core for all copies, entry by entry in doubles, on R ⊗ conj R ⊗ V ⊗ V.

From the referee it takes only what gives a core's numbers their meaning: the basis of R, the highest vectors of
R ⊗ conj R and the order of the rows. It uses no formula for a norm, a dimension, a swap or a transpose.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from distillscan.referee.all_copies.blocks import InnerSpace
from distillscan.referee.all_copies.representation import Representation


def kron(first, second):
    return sparse.kron(first, second, format="csr")


def eye(order):
    return sparse.eye_array(order)


def on_both(first, second):
    """The generators of a tensor product."""
    return {
        name: kron(first[name], eye(second[name].shape[0])) + kron(eye(first[name].shape[0]), second[name])
        for name in first
    }


def spectrum(matrix):
    """Rising. Rows that no entry joins are taken apart, to save time."""
    matrix = sparse.csr_array(matrix)
    assert abs(matrix - matrix.T).max() < 1e-9
    count, labels = connected_components(abs(matrix) > 1e-13)
    groups = (np.flatnonzero(labels == label) for label in range(count))
    return np.sort(np.concatenate([np.linalg.eigvalsh(matrix[group][:, group].toarray()) for group in groups]))


class Literal:
    def __init__(self, highest):
        self.space = InnerSpace(highest)
        self.d = len(highest)
        inner = Representation(highest)
        self.r = inner.levels
        self.lengths = np.sqrt([float(inner.squared_norms[level]) for level in range(self.r)])
        self.inner = {name: sparse.csr_array(self.orthonormal(entries)) for name, entries in inner.generators.items()}
        self.conjugate = {name: -matrix.T for name, matrix in self.inner.items()}
        self.outer = {(i, j): sparse.csr_array(([1.0], ([i], [j])), shape=(self.d, self.d)) for i, j in self.inner}
        self.generators = [on_both(self.inner, self.conjugate)]  # with no V, with one and with two
        for _ in range(2):
            self.generators.append(on_both(self.generators[-1], self.outer))
        self.couplings = [self.coupling(generators) for generators in self.generators[:2]]
        self.u = kron(np.eye(self.r).reshape(-1, 1) / np.sqrt(self.r), eye(self.d**2))
        rows = self.space.rows[1]
        self.tops = {weight: np.column_stack([self.top(row) for row in rows[weight]]) for weight in rows}
        self.bases = {weight: self.lowered(tops) for weight, tops in self.tops.items()}

    def orthonormal(self, entries):
        matrix = np.zeros((self.r, self.r))
        for place, value in entries.items():
            matrix[place] = value
        return matrix * self.lengths[:, None] / self.lengths

    def coupling(self, generators):
        return sum(kron(generators[i, j], self.outer[j, i]) for i, j in generators)

    def top(self, row):
        """The highest vector of a row. Each box enters with the coefficient 1."""
        highest = self.space.parts[row.part].highest
        vector = self.orthonormal(highest.entries).ravel() * float(highest.scale) / np.sqrt(self.r)
        for coupling, (start, end) in zip(self.couplings, itertools.pairwise(row.path), strict=True):
            level = np.argmax(np.subtract(end, start))
            vector = leading = np.kron(vector, np.eye(self.d)[level])
            for upper in range(level):
                vector = coupling @ vector - (start[upper] - upper) * vector
            vector = vector * (leading @ leading) / (leading @ vector)
        return vector

    def lowered(self, tops):
        """For each vector of an orthonormal basis of one irreducible representation, its images under the rows."""
        norm = tops[:, 0] @ tops[:, 0]
        layer = {(): [tops]}  # by the lowering operators that lead to a weight
        images = []
        while layer:
            below = {}
            for steps, vectors in layer.items():
                images += map(sparse.csc_array, vectors)
                for k, vector in itertools.product(range(1, self.d), vectors):
                    lower = self.generators[2][k, k - 1] @ vector
                    known = below.setdefault(tuple(sorted((*steps, k))), [])
                    for other in known:
                        lower -= other * (other[:, 0] @ lower[:, 0] / norm)
                    share = lower[:, 0] @ lower[:, 0] / norm
                    if share > 1e-9:
                        known.append(lower / np.sqrt(share))
            layer = below
        return sparse.hstack(images, format="csr")

    def side_map(self, generators, values):
        eigenvalues, vectors = np.linalg.eigh(self.coupling(generators).toarray())
        _, places = np.unique(-eigenvalues.round(), return_inverse=True)
        assert places.max() + 1 == len(values)
        matrix = (vectors * values[places]) @ vectors.T
        return sparse.csr_array(matrix * (abs(matrix) > 1e-13))

    def choi(self, left_map, right_map):
        product = kron(self.side_map(self.inner, left_map), self.side_map(self.conjugate, right_map))
        order = np.arange(product.shape[0]).reshape(self.r, self.d, self.r, self.d).transpose(0, 2, 1, 3).ravel()
        return product[order][:, order]

    def q(self, choi, q_entries):
        blocks = {}
        for weight, tops in self.tops.items():
            duals = np.linalg.pinv(tops)
            blocks[weight] = duals @ (choi @ duals.T)
        for (weight, first, second), entry in zip(self.space.free_entries(), q_entries, strict=True):
            blocks[weight][first, second] = blocks[weight][second, first] = entry
        return sum(
            basis @ kron(eye(basis.shape[1] // len(blocks[weight])), blocks[weight]) @ basis.T
            for weight, basis in self.bases.items()
        )

    def transposed(self, matrix):
        """On the inner spaces."""
        entries = sparse.coo_array(matrix)
        inner_row, outer_row = np.divmod(entries.row, self.d**2)
        inner_column, outer_column = np.divmod(entries.col, self.d**2)
        places = (inner_column * self.d**2 + outer_row, inner_row * self.d**2 + outer_column)
        return sparse.csr_array((entries.data, places), shape=matrix.shape)

    def accepts(self, core):
        choi = self.choi(core.left_map, core.right_map)
        q = self.q(choi, core.q_entries)
        assert abs((choi - q) @ self.u).max() < 1e-10
        rho = (self.u.T @ choi @ self.u).toarray()
        swap = np.eye(self.d**2).reshape(self.d, self.d, -1).transpose(1, 0, 2).reshape(rho.shape)
        alpha = -rho[1, self.d] / rho[1, 1]
        assert np.allclose(rho / rho[1, 1], np.eye(self.d**2) - alpha * swap, rtol=0, atol=1e-10)
        conditions = (choi + q, choi - q, self.transposed(q))
        return alpha >= core.alpha[0] and all(spectrum(matrix)[0] > -1e-11 for matrix in conditions)
