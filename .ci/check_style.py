"""Refuses what ruff lets pass: reading another module's private names or another question's settings, and packed lines.

Run it with the files or folders to check.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

VAGUE_NAMES = {"one", "some", "found", "say"}
PUBLIC_ALL_THE_SAME = {"_replace", "_asdict", "_fields", "_make", "_exit"}  # of named tuples, and of os
OWN_OBJECTS = {"self", "cls", "super()"}

# A question's own files are those of its name, in `questions` folders and in the referee, and its solvers.
QUESTION_OF = {
    "vary": "thresholds",
    "ranges": "regions",
    "rate_copies": "rates",
    "prove": "proofs",
    "bound_starts": "bound",
}
SOLVERS = {
    "thresholds": ("settle/lines/", "direct/threshold.py"),
    "regions": (),
    "rates": ("settle/rating.py",),
    "proofs": (),
    "bound": ("search/local_bases.py",),
}
DEFINITION = ("model/settings.py", "model/scan.py", "scan/statetable.py")  # of a scan as a whole
SETTINGS_NAMES = ("settings", "search")


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("_") and name not in PUBLIC_ALL_THE_SAME


def members_of_own_classes(tree: ast.Module) -> set[str]:
    """The methods and fields that this module's classes define."""
    names = set()
    for definition in ast.walk(tree):
        if isinstance(definition, ast.ClassDef):
            for node in ast.walk(definition):
                if isinstance(node, ast.FunctionDef):
                    names.add(node.name)
                elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    names.add(node.id)
                elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in OWN_OBJECTS:
                    names.add(node.attr)
    return names


def private_access(node: ast.AST, own_members: set[str]) -> Iterator[str]:
    if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr not in own_members:
        yield f"{node.attr} is another module's private field"
    if isinstance(node, ast.ImportFrom):
        for alias in node.names:
            if is_private(alias.name):
                yield f"{alias.name} is another module's private name"


def foreign_setting(node: ast.AST, path: Path) -> Iterator[str]:
    if not (isinstance(node, ast.Attribute) and node.attr in QUESTION_OF):
        return
    question = QUESTION_OF[node.attr]
    homes = (f"questions/{question}.py", f"referee/files/{question}.py", *DEFINITION, *SOLVERS[question])
    if ast.unparse(node.value).endswith(SETTINGS_NAMES) and not any(home in path.as_posix() for home in homes):
        yield f"{node.attr} is a setting of the question {question}: read it in that question's files"


def is_text_or_list(node: ast.AST) -> bool:
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_text or isinstance(node, ast.JoinedStr | ast.List | ast.Tuple)


def is_flag(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return ast.unparse(node.func) == "bool"
    is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return is_negation or isinstance(node, ast.Compare | ast.BoolOp)


def packed_line(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.IfExp) and sum(isinstance(inner, ast.IfExp) for inner in ast.walk(node)) > 1:
        yield "a nested conditional expression"
    if isinstance(node, ast.For | ast.comprehension) and isinstance(node.iter, ast.IfExp):
        yield "a loop over a conditional expression: write the `if`"
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        operands = node.left, node.right
        if any(map(is_text_or_list, operands)) and any(map(is_flag, operands)):
            yield "text or a list times a flag: write the `if`"
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id in VAGUE_NAMES:
        yield f"`{node.id}` does not say what it is"
    if isinstance(node, ast.arg) and node.arg in VAGUE_NAMES:
        yield f"`{node.arg}` does not say what it is"


def faults_in(path: Path) -> Iterator[str]:
    tree = ast.parse(path.read_text(encoding="utf-8"))
    own_members = members_of_own_classes(tree)
    for node in ast.walk(tree):
        for fault in (*private_access(node, own_members), *foreign_setting(node, path), *packed_line(node)):
            located = node.iter if isinstance(node, ast.comprehension) else node
            yield f"{path}:{located.lineno}: {fault}"


def main(arguments: list[str]) -> int:
    paths = []
    for given in map(Path, arguments):
        paths += sorted(given.rglob("*.py")) if given.is_dir() else [given]
    faults = [fault for path in paths for fault in faults_in(path)]
    print("\n".join(faults) or f"{len(paths)} files are plain")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
