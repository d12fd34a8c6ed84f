"""What are the paper's lower bounds B and B_opt on the m-concurrence?"""

from typing import Any

from .question import Column, Question, if_higher

PLAIN = "lower bound B on the m-concurrence, in the given basis"
OPTIMAL = "lower bound B_opt on the m-concurrence, in the best local bases found"
_BEST = if_higher("b_opt")


class Bound(Question):
    name = "bound"
    setting = "bound_starts"
    table = "bound"
    keys = ("starts", "seed", "cut", "keep")
    columns = (
        Column("b_plain", "bound/b_plain", PLAIN, merge=_BEST),
        Column("b_opt", "bound/b_opt", OPTIMAL, merge=_BEST),
        Column("bound_a", "bound/lambda_a", "U_C angles of A's best basis", merge=_BEST, side=0),
        Column("bound_b", "bound/lambda_b", "U_C angles of B's best basis", merge=_BEST, side=1),
        Column("", "b_plain", PLAIN, is_variable=True, norm_of="bound/b_plain"),
        Column("", "b_opt", OPTIMAL, is_variable=True, norm_of="bound/b_opt"),
    )

    def parse(self, table: dict[str, Any], is_alone: bool) -> dict[str, Any]:
        """It starts from the best planes, so alone it searches one copy too."""
        return {"bound_starts": table.pop("starts", "auto"), **table}


BOUND = Bound()
