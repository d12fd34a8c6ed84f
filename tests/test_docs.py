"""Each page's code blocks run in order, in an empty folder. A block that begins with `# name.ext` is that file."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import distillscan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    found = re.findall(r"(<!-- not run.*?-->\n)?```(sh|python|toml)\n(.*?)```", page.read_text(), re.S)
    return [(language, code) for excused, language, code in found if not excused]


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, here):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in blocks(page):
        named = re.match(r"# (\w+\.\w+)\n", code)
        (here / (named[1] if named else "example")).write_text(code)
        if not named:
            command = {"sh": ["sh", "-e"], "python": [sys.executable]}[language]
            done = subprocess.run([*command, "example"], env=environment, capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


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
