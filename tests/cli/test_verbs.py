import json
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import samples
import scans
from distillscan.report.figures.palette import COPY_COLOURS
from distillscan.scan.scanfile import load_scan


def test_help_loads_no_numerical_library():
    program = "import sys; from distillscan.cli.main import main; main(['-h'], standalone_mode=False); "
    program += "sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 0


def test_check_prints_strict_json(cli):
    report = json.loads(cli("check", "bc:d=3,b=4/21,c=0", "--copies", 2, "--starts", 200, "--json").stdout)
    assert report["dims"] == [3, 3]
    one, two = report["results"]
    assert (one["cut"], one["verdict"], one["x"], one["starts"]) == ("0|1", "undecided", 0, 200)
    assert two["x"] == two["margin"] == pytest.approx(1 / 441)
    assert json.loads(cli("check", "werner:alpha=0", "--json").stdout)["results"][0]["margin"] is None


def test_square_dims_are_assumed_aloud_and_others_never(cli, rng):
    np.save("nine.npy", samples.state(rng, 9))
    np.save("six.npy", samples.state(rng, 6))
    assert "as 3x3" in cli("check", "nine.npy").stderr
    assert "2x3 or 3x2" in cli("check", "six.npy", status=2).stderr
    assert "distillable" in cli("check", "six.npy", "--dims", "2x3").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check wernr:alpha=1", "Did you mean 'werner'"),
        ("check werner:alpha=2", "is not a state"),
        ("check werner:alpha=3", "is not a state"),
        ("check werner:alpha", "name=value"),
        ("check werner:alpha=1 --copies 0", "copies must be at least 1"),
        ("check werner:alpha=1 --copies 20", "of memory"),
        ("check werner:alpha=1 --starts many", "starts must be"),
        ("check werner:alpha=1 --dims 2x2", "need 4 levels"),
        ("check missing.npy", "cannot read missing.npy"),
        ("run missing.toml", "cannot read missing.toml"),
        ("show missing.h5", "cannot read missing.h5"),
        ("init nothing", "quickstart"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, message):
    result = cli(*arguments.split(), status=2)
    assert message in result.stderr and len(result.stderr.splitlines()) == 1 and not result.stdout


def test_init_writes_the_quickstart_and_overwrites_nothing(cli, here):
    cli("init")
    assert (here / "quickstart.toml").read_text() == (Path(__file__).parents[2] / "scans/quickstart.toml").read_text()
    assert load_scan("quickstart.toml").grid.size >= 1500
    assert "exists" in cli("init", status=2).stderr


def test_families_are_listed_with_formulas(cli):
    assert "werner (d=3, alpha)\n    ρ: (1 − αF)/(d² − dα)" in cli("families").stdout


def shows_colour(path, colour):
    return (abs(matplotlib.image.imread(path)[..., :3] - to_rgb(colour)).max(axis=-1) < 0.01).mean()


def test_run_show_and_plot(cli, here):
    scans.write(here / "map.toml", scans.bc_map())
    assert cli("run", "map.toml").stdout.strip() == "results/map.h5"
    assert "nothing to do" in cli("run", "map.toml").stderr
    assert ["2", "4", "4", "2", "5", "0"] in [
        line.split() for line in cli("show", "results/map.h5").stdout.splitlines()
    ]
    cli("plot", "results/map.h5")
    assert shows_colour("results/map.png", COPY_COLOURS[1]) > 0.02


def test_one_axis_is_drawn_as_curves(cli):
    cli("init", "werner")
    cli("run", "werner.toml", "-o", "werner.h5")
    cli("plot", "werner.h5", "-o", "curves.png")
    assert all(0 < shows_colour("curves.png", colour) < 0.02 for colour in COPY_COLOURS[:3])


def test_threshold_prints_the_very_value_that_it_certified(cli):
    arguments = "threshold", "werner", "--vary", "alpha=0.4:0.7", "--starts", 4
    (result,) = json.loads(cli(*arguments, "--json").stdout)["results"]
    printed = cli(*arguments).stdout.splitlines()[1].split()
    assert [float(word) for word in printed[2:4]] == [result["threshold"], result["other_end"]]
    assert result["other_end"] <= 0.5 < result["threshold"]
