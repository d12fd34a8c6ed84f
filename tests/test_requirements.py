"""What pip makes of our requirements on each kind of machine."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def allowed(package, versions, system="linux", machine="x86_64"):
    environment = {"sys_platform": system, "platform_machine": machine}
    specifiers = SpecifierSet()
    for requirement in map(Requirement, PROJECT["dependencies"]):
        if requirement.name == package and (requirement.marker is None or requirement.marker.evaluate(environment)):
            specifiers &= requirement.specifier
    return list(specifiers.filter(versions))


@pytest.mark.parametrize(
    ("system", "machine", "expected"),
    [
        ("darwin", "x86_64", ["0.62.1"]),
        ("darwin", "arm64", ["0.62.1", "0.63.0", "0.68.0"]),
        ("linux", "x86_64", ["0.62.1", "0.63.0", "0.68.0"]),
        ("linux", "aarch64", ["0.62.1", "0.63.0", "0.68.0"]),
        ("win32", "AMD64", ["0.62.1", "0.63.0", "0.68.0"]),
    ],
)
def test_only_intel_macs_are_held_to_an_old_numba(system, machine, expected):
    assert allowed("numba", ["0.61.2", "0.62.1", "0.63.0", "0.68.0"], system, machine) == expected


def test_releases_that_lack_what_we_use_are_excluded():
    assert allowed("threadpoolctl", ["3.4.0", "3.5.0"]) == ["3.5.0"]
    assert allowed("h5py", ["3.13.0", "3.14.0"]) == ["3.14.0"]


def test_the_readme_names_the_pythons_that_pip_accepts():
    candidates = [f"3.{minor}" for minor in range(9, 18)]
    accepted = list(SpecifierSet(PROJECT["requires-python"]).filter(candidates))
    assert accepted == ["3.11", "3.12", "3.13", "3.14"]
    assert f"Python {accepted[0]} to {accepted[-1]}" in (ROOT / "README.md").read_text()
