"""When the certificates at a hull's corners prove all their mixtures too.

One copy fails on a convex set, whatever proved the corners. For more copies that is not known. But each `Cone` below
is convex, holds the separable states, and stays the same under filters. Cores must agree two by two, in one frame.
"""

import enum
import math
from dataclasses import replace

import numpy as np

from ...model.attachments import Attachment
from ..certificates import Certificates, from_stored, to_stored
from ..forms.core import CoreForm
from ..forms.squares import WHOLE_FIELDS, ProvedOperator, SquaresForm
from ..forms.werner import WernerForm
from ..spectrum import UP, squared_norm_bound
from ..squares.bound import SumOfSquares, proved_cross_floor
from ..tensors import exchange_sides

CROSS_PREFIX = "cross_"


class Cone(enum.Enum):
    SEPARABLE = "separable, so it may join any other"
    LEMMA = "a form for one copy, with the lemma"
    WERNER = "the Werner form, with or without the lemma"
    CORE = "a sum of squares for two copies, likewise"
    ALL_COPIES = "the form for all copies"


def cone_of(certificate: Certificates) -> Cone:
    form = certificate.form
    if isinstance(form, WernerForm) and not form.werner_left.any():
        return Cone.SEPARABLE
    if form.IS_FOR_ALL_COPIES:
        return Cone.ALL_COPIES
    if isinstance(form, WernerForm):
        return Cone.WERNER
    if form.power == 1:
        return Cone.LEMMA
    if isinstance(form, SquaresForm | CoreForm):
        return Cone.CORE
    raise TypeError(f"nothing is known of mixtures of the {form.NAME} form")


def core_of(certificate: Certificates) -> ProvedOperator:
    form = certificate.form
    return form.proved if isinstance(form, SquaresForm) else certificate.form_as(CoreForm).proved


def have_one_frame(first: Certificates, second: Certificates) -> bool:
    return np.array_equal(first.filter_a, second.filter_a) and np.array_equal(first.filter_b, second.filter_b)


def with_reserve(certificate: Certificates, most: float) -> Certificates:
    """It then rests on the core K − r·1 with r no larger than this."""
    core = replace(core_of(certificate), most_reserve=most)
    if isinstance(certificate.form, SquaresForm):
        return replace(certificate, form=SquaresForm(core))
    return replace(certificate, form=replace(certificate.form_as(CoreForm), proved=core))


def needed_floor(cores: tuple[ProvedOperator, ProvedOperator], reserves: tuple[float, float]) -> float:
    """Taking r·1 from one K lowers their cross term by at most r times the other's norm."""
    first, second = (math.sqrt(squared_norm_bound(core.operator[None])[0]) for core in cores)
    return UP * (reserves[0] * second + reserves[1] * first)


def cross_term_attachment(proof: SumOfSquares) -> Attachment:
    return {CROSS_PREFIX + name: to_stored(np.asarray(array)) for name, array in proof._asdict().items()}


def cross_term_of(attachment: Attachment) -> SumOfSquares:
    floor, *arrays = (
        from_stored(attachment[CROSS_PREFIX + name], name in WHOLE_FIELDS) for name in SumOfSquares._fields
    )
    return SumOfSquares(floor.item(), *arrays)


def cross_floor(
    attachment: Attachment, cores: tuple[ProvedOperator, ProvedOperator], dims: tuple[int, int], exact: bool
) -> float:
    """Of (K₁ ⊗ K₂ + K₂ ⊗ K₁)/2 on unit vectors of Schmidt rank two. The sides lie as for the first core's sum."""
    operators = [core.operator for core in cores]
    if cores[0].exchanged:
        operators = [exchange_sides(operator[None], dims)[0] for operator in operators]
        dims = dims[1], dims[0]
    first, second = operators
    return proved_cross_floor(cross_term_of(attachment), first, second, dims, exact)
