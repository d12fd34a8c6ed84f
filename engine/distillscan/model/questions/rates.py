"""How many Bell pairs does a copy of each state yield, at least and at most?"""

from typing import Any

from ...errors import whole_number
from ..rates import DEFAULT_RATE_COPIES
from ..records import MAX_COPIES
from .question import Column, Question, if_higher, if_lower

LOWER = "ebits a copy that the stored protocol yields at least"
UPPER = "ebits a copy that no protocol exceeds"
PROTOCOL = "key of the protocol behind ebits_lower, or 0"
SIGMA = "key of what is behind ebits_upper (the sigma of Rains' bound, or a certificate for all copies), or 0"


class Rates(Question):
    name = "rates"
    setting = "rate_copies"
    table = "rate"
    keys = ("copies", "seed", "cut")
    why_proofs_stay = "[rate] keeps the proof of each bound"
    columns = (
        Column("ebits_lower", "ebits_lower", LOWER, is_variable=True, merge=if_higher("ebits_lower")),
        Column("ebits_upper", "ebits_upper", UPPER, is_variable=True, merge=if_lower("ebits_upper")),
        Column("protocol", "rate/protocol", PROTOCOL, "i8", is_key=True, merge=if_higher("ebits_lower")),
        Column("sigma", "rate/sigma", SIGMA, "i8", is_key=True, merge=if_lower("ebits_upper")),
    )

    def parse(self, table: dict[str, Any], is_alone: bool) -> dict[str, Any]:
        copies = whole_number("copies in [rate]", table.pop("copies", DEFAULT_RATE_COPIES), 1, MAX_COPIES)
        if is_alone:
            table["copies"] = copies
        return {"rate_copies": copies, **table}

    def may_extend(self, old: Any, new: Any) -> bool:
        return bool((new or 0) >= (old or 0))


RATES = Rates()
