"""Putting `check.py` together from the parts that one proof needs."""

import ast
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).with_name("checker")
HEADER = '''"""Run `python3 check.py proof.json`. It prints what the data prove, in exact arithmetic, or what fails.

n copies of ρ can be distilled exactly if some ψ of Schmidt rank two has ⟨ψ|(ρ^Γ)^⊗n|ψ⟩ < 0. The theorems that the
comments quote are proved in the manual of distillscan, which wrote this file. It trusts none of the data.
"""
'''
# In their order in check.py.
PARTS = (
    *("arithmetic", "witnesses", "point_witness", "certificates", "reduction", "normal_vector", "werner", "squares"),
    *("all_copies_core", "all_copies", "one_state", "regions", "main"),
)
PARTS_OF_FORMS = {
    "reduction": {"reduction"},
    "normal vector": {"normal_vector"},
    "werner": {"werner"},
    "all copies": {"werner", "all_copies_core", "all_copies"},
    "squares for one copy": {"squares"},
    "squares": {"squares"},
    "core": {"squares"},
}


def _needed_parts(proof: dict[str, Any]) -> list[str]:
    needed = {"arithmetic", "witnesses", "main"}
    needed |= {"regions"} if "regions" in proof else {"one_state", "point_witness"}
    for certificate in proof.get("certificates", [proof.get("certificate")]):
        if certificate:
            needed |= {"certificates", *PARTS_OF_FORMS[certificate["form"]]}
    return [part for part in PARTS if part in needed]


def checker_for(proof: dict[str, Any]) -> str:
    """The parts' imports of each other fall away, and those of the standard library come first."""
    modules: set[str] = set()
    names: dict[str, set[str]] = defaultdict(set)
    bodies = []
    for part in _needed_parts(proof):
        text = (FOLDER / f"{part}.py").read_text(encoding="utf-8")
        imports = [node for node in ast.parse(text).body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in imports:
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif not node.level:
                names[node.module or ""].update(alias.name for alias in node.names)
        bodies.append("\n".join(text.splitlines()[imports[-1].end_lineno :]).strip())
    lines = [f"import {module}" for module in sorted(modules)]
    lines += [f"from {module} import {', '.join(sorted(names[module]))}" for module in sorted(names)]
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join([HEADER.strip(), "\n".join(lines), *bodies])) + "\n"
