import json
import sys
from fractions import Fraction

from . import all_copies, normal_vector, one_state, reduction, regions, squares, werner  # noqa: F401
from .arithmetic import CHECKS, Json, Refusal, require


def statements(proof: Json) -> list[str]:
    """All that the data prove. Nothing is said unless every claim holds."""
    delta = Fraction(proof["delta"])
    require(delta >= 0, "the precision is negative")
    return list(CHECKS["regions" if "regions" in proof else "state"](proof, delta))


def main(path: str = "proof.json") -> int:
    try:
        with open(path, encoding="utf-8") as file:
            proof = json.load(file, parse_float=Fraction, parse_constant=Fraction)
        print("Proved, in exact arithmetic.", *statements(proof), "Nothing is checked about rates.", sep="\n")
    except Refusal as refusal:
        print(f"NOT PROVED: {refusal}.")
        return 1
    except Exception as error:
        print(f"NOT PROVED: the file is malformed, or needs another check.py ({error!r}).")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
