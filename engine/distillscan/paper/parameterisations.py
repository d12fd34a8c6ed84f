"""Unitaries, density matrices and subspaces from angles, and back (sections 2 to 4 of the paper).

Leading axes are a batch. In `lam`, the paper's d × d matrix, rotations lie above the diagonal, relative
phases below it and global phases on it.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, whole_number
from ..kernels.paper import composite
from ..kernels.paper.composite import flatten_batch, lam_of, leading_columns, unitaries, unitaries_angles
from ..states.admission import checked_nearest, checked_precision, nearest_state
from ..states.foreign.objects import numbers_in
from ..states.state import StateLike, dagger
from .validation import TOLERANCE, common_batch, finite_array, require_orthonormal, square_array

NEGLIGIBLE = 1e-14  # eigenvalues that do not count towards the rank


def unitary(lam: ArrayLike) -> np.ndarray:
    """The unitary U_C with these angles. Leading axes are a batch.

    Parameters
    ----------
    lam : array_like, shape (…, d, d)
        The paper's angles: rotations above the diagonal, relative phases below it, and global phases on it.

    Returns
    -------
    ndarray, shape (…, d, d)
        The unitary.

    Examples
    --------
    >>> import distillscan as ds
    >>> U = ds.unitary([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]])
    >>> print(U[0, 0].round(6))
    (0.931616+0.093473j)
    """
    return unitaries(square_array("lam", lam, float))


def unitary_angles(U: ArrayLike) -> np.ndarray:
    """The angles of a unitary: the inverse of `unitary`. Leading axes are a batch.

    Parameters
    ----------
    U : array_like, shape (…, d, d)
        Unitary to within 1e-8.

    Returns
    -------
    ndarray, shape (…, d, d)
        `lam`, with rotations in [0, π/2] and phases in [0, 2π].

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    >>> np.allclose(ds.unitary(ds.unitary_angles(hadamard)), hadamard)
    True
    """
    matrices = square_array("U", U, complex)
    require_orthonormal(matrices, "U is not unitary")
    return unitaries_angles(matrices)


def spectrum(theta: np.ndarray) -> np.ndarray:
    """p_n = cos²θ_n · sin²θ_1 ⋯ sin²θ_(n−1), with no cosine in the last."""
    ones = np.ones((*theta.shape[:-1], 1))
    return np.append(np.cos(theta) ** 2, ones, -1) * np.append(ones, np.sin(theta) ** 2, -1).cumprod(axis=-1)


def density_matrix(theta: ArrayLike, lam: ArrayLike) -> np.ndarray:
    """The state of rank at most k with these angles, through U_CD. Leading axes are a batch.

    Parameters
    ----------
    theta : array_like, shape (…, k − 1)
        They set the eigenvalues: cos²θ₁, then sin²θ₁ cos²θ₂, and so on.
    lam : array_like, shape (…, d, d)
        They set the eigenvectors, as in `unitary`. Only the first k rows and columns matter, and not the diagonal.

    Returns
    -------
    ndarray, shape (…, d, d)
        The density matrix.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> ds.density_matrix([np.pi / 6], np.zeros((3, 3))).diagonal().real.round(2).tolist()
    [0.75, 0.25, 0.0]
    """
    theta = finite_array("theta", theta, float)
    lam = square_array("lam", lam, float)
    if not theta.ndim or theta.shape[-1] >= lam.shape[-1]:
        raise InputError(f"theta must be a list of fewer than d = {lam.shape[-1]} angles, not of shape {theta.shape}")
    common_batch(theta=theta.shape[:-1], lam=lam.shape[:-2])
    vectors = leading_columns(lam, theta.shape[-1] + 1)
    return vectors * spectrum(theta)[..., None, :] @ dagger(vectors)


def density_angles(
    rho: StateLike, rank: int | None = None, *, precision: float | None = None, nearest: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The angles of a state: the inverse of `density_matrix`. Leading axes are a batch.

    Parameters
    ----------
    rho : array_like, shape (…, d, d)
        A density matrix.
    rank : int, optional
        The k of `density_matrix`. By default the state's rank, or the highest in a batch.
    precision : float, optional
        How far the matrix may be from a state of that rank, if more than 1e-8.
    nearest : bool
        Replace a matrix that is not quite a state by the nearest state, instead of refusing it.

    Returns
    -------
    theta, lam : ndarray
        Of shapes (…, k − 1) and (…, d, d), with the eigenvalues in falling order.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> rho = ds.family("werner", d=2, alpha=0.6).matrix
    >>> np.allclose(ds.density_matrix(*ds.density_angles(rho)), rho)
    True
    """
    rho = square_array("rho", numbers_in(rho, "rho").values, complex)
    tolerance = max(TOLERANCE, checked_precision(precision) or 0.0)
    if checked_nearest(nearest):
        states = [nearest_state((matrix + dagger(matrix)) / 2) for matrix in flatten_batch(rho, 2)]
        rho = np.reshape(states, rho.shape)
    d = rho.shape[-1]
    weights, vectors = np.linalg.eigh(rho)
    weights = weights[..., ::-1]
    vectors = vectors[..., ::-1]
    for defects, fault in [
        (abs(rho - dagger(rho)), "it differs from its adjoint by"),
        (abs(weights.sum(axis=-1) - 1), "its trace differs from 1 by"),
        (-weights, "it has a negative eigenvalue of size"),
    ]:
        if np.max(defects, initial=0) > tolerance:
            raise InputError(f"rho is not a state: {fault} {np.max(defects):.3g}")
    own_rank = int((weights > NEGLIGIBLE).sum(axis=-1).max(initial=1))
    k = own_rank if rank is None else whole_number("rank", rank, 1, d)
    if weights[..., k:].max(initial=0) > tolerance:
        raise InputError(f"rho has rank above {k}: its next eigenvalue is {weights[..., k:].max():.3g}")
    weights = weights[..., :k].clip(0)
    tails = weights[..., ::-1].cumsum(axis=-1)[..., ::-1]
    angles, _ = composite.chain_angles(flatten_batch(vectors[..., :k], 2), composite.chain_pairs(d, k))
    theta = np.arctan2(np.sqrt(tails[..., 1:]), np.sqrt(weights[..., :-1]))
    lam = lam_of(angles, d, k).reshape(rho.shape)
    return theta, lam


def subspace(angles: ArrayLike) -> np.ndarray:
    """A basis of the k-dimensional subspace with these U_CS angles. Leading axes are a batch.

    Parameters
    ----------
    angles : array_like, shape (…, 2, k, d − k)
        `[0, m, n]` is the paper's rotation λ(m, k + n), and `[1, m, n]` its phase λ(k + n, m).

    Returns
    -------
    ndarray, shape (…, d, k)
        The first k columns of U_CS, which are orthonormal.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> np.allclose(ds.subspace(np.zeros((2, 2, 1))), [[1, 0], [0, 1], [0, 0]])
    True
    """
    angles = finite_array("angles", angles, float)
    if angles.ndim < 3 or angles.shape[-3] != 2 or not angles.shape[-2]:
        raise InputError(f"angles must have shape (2, k, d − k), not {angles.shape}")
    bases = composite.subspaces(flatten_batch(angles, 3))
    return bases.reshape(*angles.shape[:-3], *bases.shape[1:])


def subspace_angles(V: ArrayLike) -> np.ndarray:
    """The U_CS angles of a subspace: the inverse of `subspace`. Leading axes are a batch.

    Parameters
    ----------
    V : array_like, shape (…, d, k)
        Orthonormal columns that span the subspace.

    Returns
    -------
    ndarray, shape (…, 2, k, d − k)
        Rotations in [0, π/2], then phases in [0, 2π]. They give the same span, perhaps in another basis.

    Examples
    --------
    >>> import distillscan as ds
    >>> import numpy as np
    >>> angles = np.array([[[0.3], [0.5]], [[1.0], [2.0]]])
    >>> np.allclose(ds.subspace_angles(ds.subspace(angles)), angles)
    True
    """
    bases = finite_array("V", V, complex)
    if bases.ndim < 2 or not 0 < bases.shape[-1] <= bases.shape[-2]:
        raise InputError(f"V must have shape (d, k) with 1 ≤ k ≤ d, not {bases.shape}")
    require_orthonormal(bases, "V is not orthonormal")
    angles = composite.subspaces_angles(flatten_batch(bases, 2))
    return angles.reshape(*bases.shape[:-2], *angles.shape[1:])
