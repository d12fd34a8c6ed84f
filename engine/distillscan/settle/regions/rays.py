"""What is known along each ray: where the states end, where the PPT ones do, and where witnesses begin."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ...model.journal import Arrays
from ...model.regions import NPT_SLAB, UNPHYSICAL_SLAB
from ...model.scope import MERE_ROUNDING, spectral_rounding
from ...referee.regions.polynomials import Polynomials
from .box import Box, furthest_radii
from .ray_witnesses import RayWitnesses

AT_A_TIME = 256  # rays in one step of the journal
LENDERS = 3  # the nearest rays whose witnesses a new one starts from
STATE_SHARE = 0.9  # of δ, by which a corner may fail to be positive


class Rays:
    """Each kind of slab has an *edge* on each ray, beyond which vectors show it; they are known by its copies.

    The edge for UNPHYSICAL_SLAB is the last state, and that for NPT_SLAB the last PPT state. Where δ is coarse,
    vectors show the opposite only some way further out, from the ray's *onset*.
    With `given` witnesses, by their copies, there are no fresh starts.
    """

    def __init__(self, box: Box, given: Mapping[int, np.ndarray] | None = None) -> None:
        self.box = box
        self.kinds = range(UNPHYSICAL_SLAB, box.target.settings.copies + 1)
        self.ends = np.empty((0, box.axes))
        self.edges = {kind: np.empty(0) for kind in self.kinds}
        self.onsets = {kind: np.empty(0) for kind in self.kinds}
        self.vectors: dict[int, list[np.ndarray]] = {kind: [] for kind in self.kinds}
        self._owned: dict[int, dict[int, list[int]]] = {kind: defaultdict(list) for kind in self.kinds}
        self._polynomials: dict[int, Polynomials] = {}
        self._places: dict[bytes, int] = {}
        self._given = given

    def places(self, ends: np.ndarray) -> np.ndarray:
        """Of the rays with these ends, along the last axis. Those that are new are traced first."""
        flat = ends.reshape(-1, self.box.axes)
        keys = [end.tobytes() for end in flat]
        new = np.array(
            list({key: end for key, end in zip(keys, flat, strict=True) if key not in self._places}.values())
        )
        for first in range(0, len(new), AT_A_TIME):
            self._add(new[first : first + AT_A_TIME])
        return np.array([self._places[key] for key in keys], int).reshape(ends.shape[:-1])

    def vectors_of(self, kind: int, ray: int) -> list[int]:
        return self._owned[kind].get(ray, [])

    def polynomials(self, kind: int) -> Polynomials:
        return self._polynomials[kind]

    def _add(self, ends: np.ndarray) -> None:
        known = len(self.ends)
        edges = np.ones(len(ends))
        for kind in self.kinds:
            self.box.tell(f"tracing edges, after {known:,} rays")
            if kind > 0:
                limits = self.edges[UNPHYSICAL_SLAB if kind == 1 else kind - 1][known:]
                step = partial(self._trace_witnesses, kind, ends, limits, known)
            else:
                step = partial(self._trace_spectrum, kind, ends, edges)
            edges, onsets, owners, vectors = self.box.once(step, "rays", kind, ends)
            self.edges[kind] = np.append(self.edges[kind], edges)
            self.onsets[kind] = np.append(self.onsets[kind], onsets)
            self._enter_vectors(kind, known + owners, vectors)
        self._places |= {end.tobytes(): known + place for place, end in enumerate(ends)}
        self.ends = np.vstack([self.ends, ends])

    def _enter_vectors(self, kind: int, owners: np.ndarray, vectors: np.ndarray) -> None:
        if not len(owners):
            return
        for owner, vector in zip(owners.tolist(), vectors, strict=True):
            self._owned[kind][owner].append(len(self.vectors[kind]))
            self.vectors[kind].append(vector)
        new = Polynomials.of(self.box.family, self.box.target, kind, vectors)
        self._polynomials[kind] = self._polynomials[kind].joined(new) if kind in self._polynomials else new

    def _least_eigenvalue(self, kind: int) -> float:
        """That a corner may have. Where ρ^Γ is singular throughout, `ppt` can hold only up to rounding."""
        delta = self.box.family.reach
        order = self.box.family.matrices.shape[-1]
        if kind == UNPHYSICAL_SLAB:
            return -STATE_SHARE * delta
        strictly = delta + 5 * spectral_rounding(order)
        at_centre = np.linalg.eigvalsh(self.box.transposes(self.box.centre[None]))[0, 0]
        return strictly if at_centre > 100 * strictly or delta >= MERE_ROUNDING else -delta / (2 * order**0.5)

    def _trace_spectrum(self, kind: int, ends: np.ndarray, limits: np.ndarray) -> Arrays:
        matrices: Callable[[np.ndarray], np.ndarray] = self.box.transposes if kind == NPT_SLAB else self.box.states

        def last_above(least: float) -> np.ndarray:
            def holds(rays: np.ndarray, radii: np.ndarray) -> np.ndarray:
                return np.linalg.eigvalsh(matrices(self.box.points(ends[rays], radii)))[:, 0] >= least

            zeros = np.zeros(len(ends))
            return furthest_radii(holds, zeros, limits) if holds(np.zeros(1, int), np.zeros(1))[0] else zeros

        edges = last_above(self._least_eigenvalue(kind))
        delta = self.box.family.reach
        onsets = last_above(-delta) if delta >= MERE_ROUNDING else edges
        owners = np.flatnonzero(onsets < limits)
        # Just beyond the onset, since a kernel that all the states share would hide the vector that is wanted.
        radii = onsets[owners] + 1e-6 * (limits - onsets)[owners]
        from_centre = owners[onsets[owners] == 0]  # one vector may then not last to the end
        owners = np.append(owners, from_centre)
        _, vectors = np.linalg.eigh(matrices(self.box.points(ends[owners], np.append(radii, limits[from_centre]))))
        return edges, onsets, owners, vectors[..., 0]

    def _guesses(self, copies: int, ends: np.ndarray) -> np.ndarray:
        """For each new ray, the last witnesses of the nearest rays that have any."""
        if self._given is not None:
            given = self._given.get(copies, np.empty((0, 0, 2)))
            return np.broadcast_to(given, (len(ends), *given.shape))
        lenders = list(self._owned[copies])
        distances = np.linalg.norm(ends[:, None] - self.ends[lenders], axis=2)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, :LENDERS]
        last = np.array([self.vectors[copies][self._owned[copies][lender][-1]] for lender in lenders])
        return last[nearest]

    def _trace_witnesses(self, copies: int, ends: np.ndarray, limits: np.ndarray, row: int) -> Arrays:
        tops = self.edges[UNPHYSICAL_SLAB][row:]
        floors = np.minimum(self.edges[NPT_SLAB][row:], limits)
        witnesses = RayWitnesses(self.box, copies, ends, floors, limits.copy(), [], [])
        witnesses.follow(self._guesses(copies, ends), tops)
        if self._given is None:
            witnesses.search(tops, row)
        else:
            for factors in self._given.get(copies, ()):
                witnesses.owners.extend(range(len(ends)))
                witnesses.factors.extend([factors] * len(ends))
        return witnesses.radii, witnesses.radii, np.array(witnesses.owners, int), np.array(witnesses.factors, complex)
