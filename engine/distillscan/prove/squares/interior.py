"""For few unknowns: an interior-point method, whose dozen steps hardly grow in number near an edge.

The relations are solved once, and each block is split into its smallest pieces. That leaves

    minimise c₀ + b·u  where  S = S₀ + Σ uᵢ Aᵢ ⪰ 0        maximise t = c₀ − ⟨G, S₀⟩  where  G ⪰ 0, ⟨G, Aᵢ⟩ = bᵢ

Steps go in the direction of Helmberg, Kojima and Monteiro, with Mehrotra's corrector.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...model.journal import Arrays
from ...states.state import dagger
from .programs import REACH, Square, Status, flattened, runs_of
from .splitting import split
from .unknowns import Block, Unknowns

STEPS = 40
TO_BOUNDARY = 0.93  # of the way, at most, in one step
FEASIBLE = 1e-9
NEAR_BEST = 0.8  # of the best bound; a step or two more than a bare proof needs give nearly the largest radius
FIRST_GAP = 30.0  # relative to the cost of a typical vector

Stacks = list[np.ndarray]  # the pieces, one stack for each size


class _Piece(NamedTuple):
    """The matrix basisᵀ M basis of a block M, for each free direction of the moments."""

    block: Block
    basis: np.ndarray
    matrices: np.ndarray


def _null_space(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of a map, from its Gram matrix. Also the other directions, and their eigenvalues."""
    sizes, directions = linalg.eigh(gram, driver="evd")
    is_null = sizes < 1e-10 * max(1.0, sizes[-1])
    return directions[:, is_null], directions[:, ~is_null], sizes[~is_null]


def _pieces(unknowns: Unknowns, free: np.ndarray) -> list[_Piece]:
    pieces = []
    mixtures = free @ np.random.default_rng(0).standard_normal((free.shape[1], 2))
    for block in unknowns.blocks:
        transposed = block.entries.T
        for basis in split((block.entries @ mixtures).T.reshape(2, len(block.rows), -1)):
            rows, size = basis.shape
            both = (basis[:, None, :, None] * basis[:, None, :]).reshape(rows**2, size**2)
            pieces.append(_Piece(block, basis, (free.T @ (transposed @ both)).reshape(-1, size, size)))
    return sorted(pieces, key=lambda piece: piece.basis.shape[1])


def _hermitian_directions(pieces: list[_Piece], is_real: bool) -> np.ndarray:
    """Orthonormal combinations of the free directions, whose real multiples give all Hermitian moments."""
    skew = np.hstack([(piece.matrices - dagger(piece.matrices)).reshape(len(piece.matrices), -1) for piece in pieces])
    symmetric, antisymmetric, _ = _null_space(skew @ skew.T)
    return symmetric if is_real else np.hstack([symmetric, 1j * antisymmetric])


def _longest_step(inverse_roots: Stacks, changes: Stacks) -> float:
    """The most of a change that keeps matrices LL† positive, from L⁻¹."""
    relative = (root @ change @ dagger(root) for root, change in zip(inverse_roots, changes, strict=True))
    lowest = min(np.linalg.eigvalsh(stack)[:, 0].min() for stack in relative)
    return 1 / max(-lowest, 1e-9)


class InteriorProgram:
    """Its state is u, and S and G as flat vectors."""

    def __init__(self, unknowns: Unknowns, is_real: bool) -> None:
        self.unknowns = unknowns
        relations = unknowns.relations.entries
        free, bound, sizes = _null_space((relations.T @ relations).toarray())
        self._cancelling = bound / np.sqrt(sizes)
        pieces = _pieces(unknowns, free)
        self._bases = [(piece.block, piece.basis) for piece in pieces]
        self._runs = runs_of(piece.basis.shape[1] for piece in pieces)

        directions = _hermitian_directions(pieces, is_real)
        trace = (unknowns.trace @ free @ directions).real
        directions = directions @ np.column_stack([trace / (trace @ trace), linalg.null_space(trace[None])])
        self._to_costs = dagger(free @ directions)
        entries = directions.T @ np.hstack([piece.matrices.reshape(len(directions), -1) for piece in pieces])
        self._origin = entries[0]
        self._map = entries[1:].view(float)
        # With the unknowns between rows and columns, a piece's products with all the Aᵢ are two plain ones.
        self._maps_by_piece = [
            entries[1:, run.span].reshape(len(self._map), -1, run.size, run.size).transpose(1, 2, 0, 3).copy()
            for run in self._runs
        ]
        self._identity = flattened(np.eye(basis.shape[1], dtype=entries.dtype) for _, basis in self._bases)

    def _stacks(self, flat: np.ndarray) -> Stacks:
        return [run.of(flat) for run in self._runs]

    def _applied(self, unknowns: np.ndarray) -> np.ndarray:
        return (unknowns @ self._map).view(self._origin.dtype)

    def start(self, cost: np.ndarray) -> Arrays:
        rows = self._identity.real.sum()
        size = np.linalg.norm(self._origin) / rows**0.5
        typical = np.linalg.norm(cost) / np.linalg.norm(self.unknowns.trace)
        return np.zeros(len(self._map)), size * self._identity, FIRST_GAP * typical / (size * rows) * self._identity

    def for_neighbour(self, state: Arrays) -> Arrays:
        """The end lies too near the boundary to start from."""
        return ()

    def _normal_matrix(self, slack_inverse_roots: Stacks, gram_roots: Stacks) -> np.ndarray:
        """Re tr(Aᵢ G Aⱼ S⁻¹)."""
        scaled = np.empty((len(self._map), len(self._origin)), self._origin.dtype)
        for run, maps, left, right in zip(
            self._runs, self._maps_by_piece, slack_inverse_roots, gram_roots, strict=True
        ):
            products = (left @ maps.reshape(len(maps), run.size, -1)).reshape(len(maps), -1, run.size) @ right
            scaled[:, run.span] = products.reshape(maps.shape).transpose(2, 0, 1, 3).reshape(len(scaled), -1)
        return scaled.view(float) @ scaled.view(float).T

    def _stepped(self, costs: np.ndarray, unknowns: np.ndarray, slack: np.ndarray, gram: np.ndarray) -> Arrays:
        grams = self._stacks(gram)
        gram_roots = [np.linalg.cholesky(stack) for stack in grams]
        gram_inverse_roots = [np.linalg.inv(root) for root in gram_roots]
        slack_inverse_roots = [np.linalg.inv(np.linalg.cholesky(stack)) for stack in self._stacks(slack)]
        inverses = [dagger(root) @ root for root in slack_inverse_roots]
        normal = linalg.cho_factor(self._normal_matrix(slack_inverse_roots, gram_roots), check_finite=False)
        misfit = self._origin + self._applied(unknowns) - slack

        def grams_after(aims: Stacks, slack_change: np.ndarray) -> np.ndarray:
            """G + ΔG, where the linearised (G + ΔG)(S + ΔS) equals the aim."""
            parts = zip(aims, grams, self._stacks(slack_change), inverses, strict=True)
            products = ((aim - stack @ change) @ inverse for aim, stack, change, inverse in parts)
            return flattened(product + dagger(product) for product in products) / 2

        def towards(aims: Stacks) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, float]:
            pushed = self._map @ grams_after(aims, misfit).view(float)
            change = linalg.cho_solve(normal, pushed - costs, check_finite=False)
            slack_change = self._applied(change) + misfit
            gram_change = grams_after(aims, slack_change) - gram
            primal = min(1.0, TO_BOUNDARY * _longest_step(slack_inverse_roots, self._stacks(slack_change)))
            dual = min(1.0, TO_BOUNDARY * _longest_step(gram_inverse_roots, self._stacks(gram_change)))
            return change, slack_change, gram_change, primal, dual

        _, slack_change, gram_change, primal, dual = towards(self._stacks(np.zeros_like(gram)))
        gap = np.vdot(gram, slack).real
        shrinking = np.vdot(gram + dual * gram_change, slack + primal * slack_change).real / gap
        centre = self._stacks(shrinking**2 * gap / self._identity.real.sum() * self._identity)
        parts = zip(centre, self._stacks(gram_change), self._stacks(slack_change), strict=True)
        change, slack_change, gram_change, primal, dual = towards([aim - left @ right for aim, left, right in parts])
        return unknowns + primal * change, slack + primal * slack_change, gram + dual * gram_change

    def _floor(self, cost: np.ndarray, gram: np.ndarray) -> float:
        return float((self._to_costs[0] @ cost - np.vdot(gram, self._origin)).real)

    def advance(self, cost: np.ndarray, wanted: float, state: Arrays, threads: int) -> tuple[Status, Arrays]:
        all_costs = (self._to_costs @ cost).real
        constant = all_costs[0]
        costs = all_costs[1:]
        status = Status.HOPELESS
        for _ in range(STEPS):
            try:
                stepped = self._stepped(costs, *state)
                unknowns, slack, gram = stepped
                for stack in self._stacks(gram):
                    np.linalg.cholesky(stack)
            except np.linalg.LinAlgError:  # converged as far as doubles allow
                break
            state = stepped
            bound = self._floor(cost, gram) - REACH * np.linalg.norm(costs - self._map @ gram.view(float))
            is_feasible = np.linalg.norm(self._origin + self._applied(unknowns) - slack) < FEASIBLE
            ceiling = constant + costs @ unknowns if is_feasible else np.inf
            status = Status.PROVED if bound > wanted else Status.HOPELESS
            if ceiling < wanted or bound > max(wanted, NEAR_BEST * ceiling):
                break
        return status, state

    def squares(self, cost: np.ndarray, state: Arrays) -> tuple[float, list[Square]]:
        _, _, gram = state
        roots = [root for stack in self._stacks(gram) for root in np.linalg.cholesky(stack)]
        squares = [Square(block, basis @ root) for (block, basis), root in zip(self._bases, roots, strict=True)]
        return self._floor(cost, gram), squares

    def multipliers(self, residual: np.ndarray) -> np.ndarray:
        return self.unknowns.relations.entries @ (self._cancelling @ (self._cancelling.T @ residual))
