"""Each page's code blocks run in order, in an empty folder.

A block that begins with `# name.ext` is that file. A `text` block right after a block is what that one prints.
"""

import contextlib
import io
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import pytest

import distillscan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted(ROOT.glob("docs/*.md"))]


BLOCK = re.compile(r"(<!-- not run.*?-->\n)?```(sh|python|toml)\n(.*?)```(?:\n```text\n(.*?)```)?", re.S)
PLAIN_COMMAND = re.compile(r"distillscan (?P<arguments>(?:'[^']*'|[\w:=,./ -])+)(?P<pipe>[|>][\w. -]+)?")
BASH = ("bash", "-eo", "pipefail", "-c")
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


def run_process(*command, given=None):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, input=given, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def run_shell(code, cli):
    """Plain commands run in this process, and Bash does only their pipes. Any other block is all Bash's."""
    commands = [PLAIN_COMMAND.fullmatch(line) for line in code.splitlines()]
    if not all(commands):
        return run_process(*BASH, code)
    printed = ""
    for command in commands:
        output = cli(*shlex.split(command["arguments"])).stdout
        printed += run_process(*BASH, f"cat {command['pipe']}", given=output) if command["pipe"] else output
    return printed


def run_python(code):
    Path("example").write_text(code)
    if "__main__" in code:  # its child processes import it again
        return run_process(sys.executable, "example")
    with contextlib.redirect_stdout(io.StringIO()) as printed, matplotlib.rc_context():
        runpy.run_path("example")
    return printed.getvalue()


def run_blocks(page, cli):
    """For each block that runs: its code, the output that the page shows, and the real one."""
    for language, code, shown in blocks(page):
        named = re.match(r"# (\w+\.\w+)\n", code)
        if named:
            Path(named[1]).write_text(code)
        elif language == "python":
            yield code, shown, run_python(code)
        elif page == ROOT / "README.md":  # through the installed command, as a newcomer would
            yield code, shown, run_process(*BASH, code)
        else:
            assert language == "sh", code
            yield code, shown, run_shell(code, cli)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, cli):
    for code, shown, printed in run_blocks(page, cli):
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
