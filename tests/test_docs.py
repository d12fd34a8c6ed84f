"""Each page's code blocks run in order, in an empty folder.

A block that begins with `# name.ext` is that file. A `text` block right after a block is what that one prints.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import distillscan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted(ROOT.glob("docs/*.md"))]


BLOCK = re.compile(r"(<!-- not run.*?-->\n)?```(sh|python|toml)\n(.*?)```(?:\n```text\n(.*?)```)?", re.S)
NUMBER = r"(-?\d+\.\d+(?:e[-+]?\d+)?)"


def blocks(page):
    return [
        (language, code, shown) for excused, language, code, shown in BLOCK.findall(page.read_text()) if not excused
    ]


def without_hits(text):
    """How many starts reach the best margin depends on the CPU's rounding."""
    text = re.sub(r"^( *\d\|\S+ .* \d+) +\d+$", r"\1", text, flags=re.M)
    return re.sub(r"\d+(?= of [\d,]+ starts)|\d+(?=/\d+$)", "", text, flags=re.M)


def same_line(shown, printed):
    ours, theirs = (re.split(NUMBER, " ".join(line.split())) for line in (shown, printed))
    numbers = [list(map(float, pieces[1::2])) for pieces in (ours, theirs)]
    return ours[::2] == theirs[::2] and numbers[0] == pytest.approx(numbers[1], rel=1e-4, abs=1e-12)


def agrees(shown, printed):
    """For lists of lines. `...` stands for any number of them."""
    if not shown:
        return not printed
    if shown[0] == "...":
        return any(agrees(shown[1:], printed[skipped:]) for skipped in range(len(printed) + 1))
    return bool(printed) and same_line(shown[0], printed[0]) and agrees(shown[1:], printed[1:])


def run_blocks(page, folder):
    """For each block that runs: its code, the output that the page shows, and the real one."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code, shown in blocks(page):
        named = re.match(r"# (\w+\.\w+)\n", code)
        (folder / (named[1] if named else "example")).write_text(code)
        if not named:
            command = {"sh": ["bash", "-eo", "pipefail"], "python": [sys.executable]}[language]
            done = subprocess.run([*command, "example"], cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
            yield code, shown, done.stdout


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, here):
    for code, shown, printed in run_blocks(page, here):
        lines = (without_hits(text).splitlines() for text in (shown, printed))
        assert not shown or agrees(*lines), f"{code}\nprints\n{printed}"


@pytest.mark.parametrize("printed", ["x 0.52 ppt", "x 0.51 undecided", "x 0.51 ppt\nmore", ""])
def test_a_changed_output_is_noticed(printed):
    assert agrees(["x 0.51 ppt"], ["x  0.5100001 ppt"]) and not agrees(["x 0.51 ppt"], printed.splitlines())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_public_name_exists_and_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    for name in set(distillscan.__all__) - {"__version__"}:
        assert callable(getattr(distillscan, name)) and f"`{name}" in text


def text_of(cell):
    """Jupyter may cut printed text anywhere, so its pieces are joined as they are."""
    pieces = []
    for output in cell.get("outputs", []):
        if output.output_type == "stream":
            pieces.append(output.text)
        else:
            pieces.append(output.data["text/plain"] + "\n")
    return without_hits("".join(pieces)).splitlines()


def test_a_line_printed_in_two_pieces_is_one_line():
    pieces = [nbformat.v4.new_output("stream", text=text) for text in ("it covers", " 1 copy\nrank 2\n")]
    assert text_of(nbformat.v4.new_code_cell(outputs=pieces)) == ["it covers 1 copy", "rank 2"]


def test_the_tutorial_runs_and_prints_what_it_shows(here):
    shown, notebook = (nbformat.read(ROOT / "docs/tutorial.ipynb", 4) for _ in range(2))
    nbclient.execute(notebook, cwd=here)
    for stored, run in zip(shown.cells, notebook.cells, strict=True):
        run["outputs"] = [one for one in run.get("outputs", []) if "font cache" not in one.get("text", "")]
        assert agrees(text_of(stored), text_of(run)), run.source
    assert (here / "figure.pdf").exists()
