from collections.abc import Iterator
from fractions import Fraction

from .arithmetic import CHECKS, Json, combine, hermitian_of, identity, is_positive, require, trace, transposed
from .certificates import require_certificate
from .point_witness import holds_for_state, polynomial_in_words


def statements_on_state(proof: Json, delta: Fraction) -> Iterator[str]:
    dims = proof["state"]["dims"]
    rho = hermitian_of(proof["state"])
    has_unit_trace = (trace(rho) - 1) ** 2 <= dims[0] * dims[1] * delta**2
    require(has_unit_trace and is_positive(combine((1, rho), (delta, identity(*dims)))), "the matrix is not a state")
    subject = f'every state within {delta} of the matrix "state", in the Frobenius norm' if delta else '"state"'
    yield f"For {subject}, on {dims[0]} x {dims[1]} levels:"
    require(any(map(proof.get, ("witness", "certificate", "ppt"))), "the file claims nothing")
    if proof.get("ppt"):
        require(is_positive(combine((1, transposed(rho)), (-delta, identity(*dims)))), "the state is not PPT")
        yield "- the partial transpose is positive, so no number of copies can be distilled."
    if proof.get("npt"):
        require(holds_for_state(proof["npt"], proof["state"], delta, is_witness=False), "the state is not shown NPT")
        yield "- the partial transpose is not positive."
    if proof.get("certificate"):
        require_certificate(rho, delta, dims, proof["certificate"], proof)
        copies = proof["certificate"]["copies"]
        yield (
            "- no number of copies can be distilled."
            if copies == "all"
            else f"- n <= {copies} copies cannot be distilled."
        )
    if proof.get("witness"):
        require(holds_for_state(proof["witness"], proof["state"], delta), "the witness is not negative")
        yield f"- n = {proof['witness']['copies']} copies can be distilled."
    if proof.get("witness") and proof.get("family"):
        yield 'So can that many of each state that is a positive multiple of a matrix of "family", wherever'
        yield f"  {polynomial_in_words(proof['witness'], proof['family'])} < 0."


CHECKS["state"] = statements_on_state
