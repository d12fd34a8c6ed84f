"""Input that is nested deeper than Python can recurse gets one message."""

import pytest

import distillscan as ds

DEPTH = 5000
BRACKETS = "[" * DEPTH + "1" + "]" * DEPTH
PARENTHESES = "(" * DEPTH + "1" + ")" * DEPTH
DEEP_AXES = {
    "brackets": f"alpha = {BRACKETS}",
    "parsable brackets": "alpha = " + "[" * 400 + "]" * 400,
    "after a fraction": f"beta = 1/2\nalpha = {BRACKETS}",
    "inline tables": "alpha = " + "{a = " * DEPTH + "1" + "}" * DEPTH,
    "dotted keys": "alpha.start" + ".a" * 1500 + " = 1",
}


@pytest.mark.parametrize("kind", DEEP_AXES)
def test_a_deep_scan_file(cli, here, kind):
    (here / "deep.toml").write_text(f'[state]\nfamily = "werner"\n[search]\n[grid]\n{DEEP_AXES[kind]}\n')
    message = cli("run", "deep.toml", status=2).stderr
    assert message == "Error: deep.toml: its brackets or tables are nested too deeply; the limit is 32 levels\n"


def test_a_scan_that_holds_itself(here):
    axis = []
    axis += [axis] * 10
    with pytest.raises(ds.InputError, match="nested too deeply"):
        ds.run_scan({"state": {"family": "werner"}, "grid": {"alpha": axis}, "search": {}}, "out.h5")


DEEP_STATES = {
    "lists": BRACKETS,
    "parsable lists": "[" * 300 + "1" + "]" * 300,
    "objects": '{"a":' * DEPTH + "1" + "}" * DEPTH,
    "braces": "{" * DEPTH + "1" + "}" * DEPTH,
    "calls": "array(" * DEPTH + "[1]" + ")" * DEPTH,
    "entry": f"{PARENTHESES} 0\n0 0",
}


@pytest.mark.parametrize("kind", DEEP_STATES)
def test_a_deep_state_file(cli, here, kind):
    (here / "deep.txt").write_text(DEEP_STATES[kind])
    (message,) = cli("check", "deep.txt", status=2).stderr.splitlines()
    assert message.startswith("Error: deep.txt") and "recursion" not in message and len(message) < 300


def test_a_deep_parameter(cli):
    (message,) = cli("check", f"werner:alpha={PARENTHESES}", status=2).stderr.splitlines()
    assert "alpha" in message and "recursion" not in message
