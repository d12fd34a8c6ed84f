"""The paper (arXiv:1004.5252) taken literally and slowly. It imports nothing from distillscan."""

import numpy as np
from scipy.linalg import expm


def projector(d, n):
    return np.diag(np.arange(d) == n).astype(complex)


def sigma(d, m, n):
    matrix = np.zeros((d, d), complex)
    matrix[m, n], matrix[n, m] = -1j, 1j
    return matrix


def factor(lam, m, n):
    d = len(lam)
    return expm(1j * projector(d, n) * lam[n, m]) @ expm(1j * sigma(d, m, n) * lam[m, n])


def product(d, factors):
    total = np.eye(d, dtype=complex)
    for matrix in factors:
        total = total @ matrix
    return total


def u_cs(angles):
    _, k, rest = angles.shape
    d = k + rest
    lam = np.zeros((d, d))
    lam[:k, k:], lam[k:, :k] = angles[0], angles[1].T
    return product(d, (factor(lam, m, n) for m in range(k) for n in range(k, d)))


def power(rho, dims, copies):
    """ρ^⊗n with all of A's copies before all of B's."""
    dense = rho
    for _ in range(copies - 1):
        dense = np.kron(dense, rho)
    order = [*range(0, 2 * copies, 2), *range(1, 2 * copies, 2)]
    tensor = dense.reshape(2 * copies * tuple(dims))
    return tensor.transpose(order + [2 * copies + axis for axis in order]).reshape(dense.shape)


def partial_transpose(rho, dims):
    return rho.reshape(2 * tuple(dims)).transpose(0, 3, 2, 1).reshape(rho.shape)


def signed_term(rho, flip):
    """2·max(x) − Σx over the square roots of the four largest eigenvalues of ρ S ρ* S."""
    eigenvalues = np.linalg.eigvals(rho @ flip @ rho.conj() @ flip)
    roots = np.sqrt(np.sort(abs(eigenvalues))[-4:])
    return 2 * roots.max() - roots.sum()


def signed_x1212(rho, dims, angles_a, angles_b, copies=1):
    basis = np.kron(u_cs(angles_a)[:, :2], u_cs(angles_b)[:, :2])
    block = basis.conj().T @ power(rho, dims, copies) @ basis
    return signed_term(block, np.kron(sigma(2, 0, 1), sigma(2, 0, 1)))


def expectation(rho, dims, copies, a, b):
    """⟨ψ|(ρ^Γ)^⊗n|ψ⟩ for ψ = A Bᵀ."""
    psi = (a @ b.T).ravel()
    return (psi.conj() @ power(partial_transpose(rho, dims), dims, copies) @ psi).real


def tuned_objective(rho, dims, copies, a, b):
    area = np.sqrt(np.linalg.det(a.conj().T @ a) * np.linalg.det(b.conj().T @ b)).real
    return -expectation(rho, dims, copies, a, b) / area


def u_cd(lam, k):
    d = len(lam)
    return product(d, (factor(lam, m, n) for m in range(k) for n in range(m + 1, d)))


def u_c(lam):
    d = len(lam)
    return u_cd(lam, d - 1) @ product(d, (expm(1j * projector(d, n) * lam[n, n]) for n in range(d)))


def density_matrix(theta, lam):
    k = len(theta) + 1
    weights = [np.prod(np.sin(theta[:n]) ** 2) * (np.cos(theta[n]) ** 2 if n < k - 1 else 1) for n in range(k)]
    return sum(p * u_cd(lam, k) @ projector(len(lam), n) @ u_cd(lam, k).conj().T for n, p in enumerate(weights))


def flips(dims):
    """σ_kl ⊗ σ_k′l′ for each k < l and k′ < l′."""
    sides = [[(m, n) for m in range(d) for n in range(m + 1, d)] for d in dims]
    return {a + b: np.kron(sigma(dims[0], *a), sigma(dims[1], *b)) for a in sides[0] for b in sides[1]}


def terms(rho, dims):
    return {levels: max(signed_term(rho, flip), 0) for levels, flip in flips(dims).items()}


def bound(rho, dims, lam_a=None, lam_b=None):
    if lam_a is not None:
        both = np.kron(u_c(lam_a), u_c(lam_b))
        rho = both.conj().T @ rho @ both
    return np.sqrt(sum(x**2 for x in terms(rho, dims).values()))


def m_concurrence(psi, dims):
    rho = np.outer(psi, psi.conj())
    return np.sqrt(sum(np.trace(rho @ flip @ rho.conj() @ flip).real for flip in flips(dims).values()))


def reorder(rho, dims, order):
    """The same state with its parties in another order, one matrix entry at a time."""
    places = [
        np.ravel_multi_index([digits[i] for i in order], [dims[i] for i in order]) for digits in np.ndindex(*dims)
    ]
    moved = np.empty_like(rho)
    moved[np.ix_(places, places)] = rho
    return moved
