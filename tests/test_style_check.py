"""The style check that `make lint` runs does refuse what it names."""

import subprocess
import sys
from pathlib import Path

import pytest

CHECK = Path(__file__).parents[1] / ".ci/check_style.py"
OWN_FIELD = "class Box:\n    _size = 1\n\n\ndef size(box):\n    return box._size\n"


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("size = box._size", "private field"),
        ("from boxes import _size", "private name"),
        ("word = 'cop' + 'ies' * (count > 1)", "times a flag"),
        ("rows = [row for row in (rows if wanted else ())]", "loop over a conditional"),
        ("sign = 1 if x > 0 else -1 if x < 0 else 0", "nested conditional"),
        ("found = search()", "does not say"),
        ("copies = scan.search.rate_copies", "setting of the question rates"),
        (OWN_FIELD, "1 files are plain"),
    ],
)
def test_each_rule(tmp_path, source, complaint):
    (tmp_path / "module.py").write_text(source)
    done = subprocess.run([sys.executable, CHECK, tmp_path], capture_output=True, text=True)
    assert complaint in done.stdout
    assert done.returncode == (source != OWN_FIELD)
