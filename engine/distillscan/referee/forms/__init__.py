"""The forms of certificate, one to a file. docs/certificates.md has a section for each."""

from .all_copies import AllCopiesForm
from .core import CoreForm
from .form import Form
from .normal_vector import NormalVectorForm
from .reduction import ReductionForm
from .squares import SquaresForm
from .werner import WernerForm

# In the order in which the prover tries them. Each has a file of its name in `prove/forms/`.
FORMS: tuple[type[Form], ...] = (
    ReductionForm,
    NormalVectorForm,
    WernerForm,
    SquaresForm,
    CoreForm,
    AllCopiesForm,
)
