"""The squares program in the form that SCS and Clarabel take, with every reduction that our own solvers have."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from distillscan.prove.squares.admm import PENALTY
from distillscan.prove.squares.programs import REACH
from distillscan.prove.squares.splitting import split


class Conic(NamedTuple):
    """Minimise cost·x over real x, where trace·x = 1, relations·x = 0 and each block is positive."""

    cost: np.ndarray
    trace: np.ndarray
    relations: sparse.csr_array
    blocks: list[sparse.csr_array]  # a Hermitian matrix, row by row, as a map of x


def rows_of(block):
    return round(block.shape[0] ** 0.5)


def hermitian_basis(unknowns, is_real):
    """Orthonormal columns whose real combinations are the Hermitian moments: half as many unknowns."""
    pairs = set()
    for block in unknowns.blocks:
        if block.cone == 0:  # its entries are those of X
            numbers = block.entries.indices.reshape(len(block.rows), -1)
            pairs.update(zip(numbers.ravel(), numbers.T.ravel(), strict=True))
    first, second = np.array(sorted(pair for pair in pairs if pair[0] <= pair[1])).T
    identity = sparse.eye_array(len(unknowns) // 2, format="csc")
    scales = sparse.diags_array(np.where(first == second, 0.5, 0.5**0.5))
    columns = [(identity[:, first] + identity[:, second]) @ scales]
    if not is_real:
        columns.append(1j * 0.5**0.5 * (identity[:, first] - identity[:, second])[:, first != second])
    return sparse.block_diag(2 * [sparse.hstack(columns)], "csr")


def sparse_program(task):
    """The blocks and relations that ADMM has, without the relations that Hermitian moments make empty or equal."""
    unknowns = task.program.unknowns
    basis = hermitian_basis(unknowns, task.is_real)
    relations = unknowns.relations.entries @ basis
    relations = sparse.vstack([relations.real, relations.imag], "csr")
    relations.eliminate_zeros()
    fingerprints = abs(relations @ np.random.default_rng(0).standard_normal(basis.shape[1])).round(11)
    distinct, firsts = np.unique(fingerprints, return_index=True)
    blocks = [block.entries @ basis for block in unknowns.blocks]
    cost = (task.cost.conj() @ basis).real
    return Conic(cost, (unknowns.trace @ basis).real, relations[np.sort(firsts[distinct > 0])], blocks)


def split_program(task):
    """What the interior-point method has for a real state: the relations solved, and the blocks split."""
    whole = sparse_program(task)
    free = linalg.null_space(whole.relations.toarray(), 1e-8)
    blocks = []
    for block in whole.blocks:
        matrices = (block @ free).T.reshape(-1, rows_of(block), rows_of(block))
        for basis in split(np.tensordot(np.random.default_rng(0).normal(size=(2, len(matrices))), matrices, 1)):
            blocks.append(sparse.csr_array((basis.T @ matrices @ basis).reshape(len(matrices), -1).T))
    return Conic(whole.cost @ free, whole.trace @ free, sparse.csr_array((0, len(free.T))), blocks)


def packing(size, is_complex, is_lower):
    """P such that Re(P · flat matrix) lists a triangle column by column, with the matrix's norm."""
    entries = []  # of each: its place in the matrix, its mirror image, and its weight
    for column in range(size):
        for row in range(column, size) if is_lower else range(column + 1):
            places = row * size + column, column * size + row
            if row == column:
                entries.append((*places, 0.5))
                continue
            entries.append((*places, 0.5**0.5))
            if is_complex:
                entries.append((*places, -1j * 0.5**0.5))
    places, mirrors, weights = map(np.array, zip(*entries, strict=True))
    numbers = np.arange(len(entries))
    shape = len(entries), size**2
    return sparse.csr_array((weights, (numbers, places)), shape) + sparse.csr_array(
        (weights.conj(), (numbers, mirrors)), shape
    )


def as_real(block):
    """A + iB as [[A, −B], [B, A]]."""
    size = rows_of(block)
    stacked = sparse.vstack([block.real, -block.imag, block.imag, block.real], "csr")
    return stacked[np.arange(4 * size**2).reshape(2, 2, size, size).swapaxes(1, 2).ravel()] * 0.5**0.5


class Library:
    """Both libraries minimise cost·x where offsets − matrix·x lies in some cones."""

    def __init__(self, program, is_lower):
        self.program = program
        self.sizes = [rows_of(block) for block in program.blocks]
        self.is_complex = np.iscomplexobj(program.blocks[0])
        self.packings = [packing(size, self.is_complex, is_lower) for size in self.sizes]
        self.equations = 1 + program.relations.shape[0]
        packed = [(pack @ block).real for pack, block in zip(self.packings, program.blocks, strict=True)]
        self.cones = sparse.vstack(packed, "csr")
        rows = [sparse.csr_array(program.trace[None]), program.relations, -self.cones]
        self.matrix = sparse.csc_matrix(sparse.vstack(rows))
        self.matrix.data[abs(self.matrix.data) < 1e-13] = 0
        self.matrix.eliminate_zeros()
        self.offsets = np.zeros(self.matrix.shape[0])
        self.offsets[0] = 1
        self.cost = program.cost / np.linalg.norm(program.cost)
        violation = PENALTY * (program.relations.T @ program.relations)
        self.freeing = splu(sparse.csc_array(sparse.eye_array(len(self.cost)) + violation))

    def bound(self, dual):
        """t − √6‖r‖ from the positive parts of a dual solution, with the best t and multipliers."""
        if not np.isfinite(dual).all():
            return -np.inf
        ends = np.cumsum([pack.shape[0] for pack in self.packings])
        positive = []
        for size, pack, part in zip(self.sizes, self.packings, np.split(dual[self.equations :], ends), strict=False):
            values, vectors = np.linalg.eigh((pack.conj().T @ part).reshape(size, size))
            positive.append((pack @ ((vectors * values.clip(min=0)) @ vectors.conj().T).ravel()).real)
        free = self.freeing.solve(self.cost - self.cones.T @ np.concatenate(positive))
        free_trace = self.freeing.solve(self.program.trace)
        floor = free_trace @ free / (free_trace @ free_trace)
        return floor - REACH * np.linalg.norm(free - floor * free_trace)


class Scs(Library):
    """Douglas–Rachford splitting. It has a cone of complex matrices."""

    MODULE = "scs"

    def __init__(self, program):
        super().__init__(program, is_lower=True)
        self.least_memory = 0

    def dual(self, tolerance, limit):
        import scs

        data = {"A": self.matrix, "b": self.offsets, "c": self.cost}
        cones = {"z": self.equations, "cs" if self.is_complex else "s": self.sizes}
        settings = {"eps_abs": tolerance, "eps_rel": tolerance, "time_limit_secs": limit, "max_iters": 10**7}
        return scs.SCS(data, cones, verbose=False, **settings).solve()["y"]


class Clarabel(Library):
    """An interior-point method. Its matrices are real, and it keeps a number for each pair of a block's entries."""

    MODULE = "clarabel"

    def __init__(self, program):
        if np.iscomplexobj(program.blocks[0]):
            program = program._replace(blocks=[as_real(block) for block in program.blocks])
        super().__init__(program, is_lower=False)
        self.least_memory = 24 * sum(pack.shape[0] ** 2 for pack in self.packings)

    def dual(self, tolerance, limit):
        import clarabel

        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.time_limit = limit
        settings.chordal_decomposition_enable = False  # the blocks are dense
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        cones = [clarabel.ZeroConeT(self.equations), *map(clarabel.PSDTriangleConeT, self.sizes)]
        quadratic = sparse.csc_matrix((len(self.cost), len(self.cost)))
        solver = clarabel.DefaultSolver(quadratic, self.cost, self.matrix, self.offsets, cones, settings)
        return np.array(solver.solve().z)
