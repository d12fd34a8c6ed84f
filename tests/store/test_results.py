import h5py
import numpy as np
import pytest
import xarray

import scans
from distillscan import InputError, family, open_results, run_scan, x1212
from distillscan.states.grid import Grid
from distillscan.store.results import read_rows


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run_scan(scans.bc_map(), tmp_path_factory.mktemp("scan") / "bc.h5").output


def test_layout_and_values(result):
    with open_results(result) as results:
        assert results.verdicts[:, 1].tolist() == [
            ["ppt", "ppt"],
            ["undecided", "undecided"],
            ["undecided", "undecided"],
            ["undecided", "distillable"],
            ["distillable", "distillable"],
        ]
        assert (results.verdicts[:, 0] == "unphysical").all() and np.isnan(results["x"][:, 0]).all()
        assert results["x"][3, 1].tolist() == pytest.approx([0, 1.0109722e-3], rel=1e-6)
        assert np.isnan(results["margin"][0]).all() and (results["starts"][1:, 1:] == 64).all()
        assert results["min_pt_eigenvalue"][3, 1] == pytest.approx(1 / 3 - 2 * 0.187)
        assert results["negativity"][3, 1] == pytest.approx(2 * 0.187 - 1 / 3)
        angles = [results[f"witness/n2/angles_{side}"][3, 1] for side in "ab"]
        assert x1212(family("bc", b=0.187, c=0), *angles, copies=2) == pytest.approx(1.0109722e-3, rel=1e-6)
    assert [path.name for path in result.parent.iterdir()] == ["bc.h5"]


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_sees_labelled_axes(result, engine):
    with xarray.open_dataset(result, engine=engine) as data:
        assert data.verdict.dims == ("b", "c", "copies") and data.negativity.dims == ("b", "c")
        assert all(variable.attrs["long_name"] for variable in data.variables.values())
        meanings = dict(zip(data.verdict.flag_values, data.verdict.flag_meanings.split(), strict=True))
        assert meanings[data.verdict.sel(b=0.187, c=0, copies=2).item()] == "distillable"


def test_witnesses_can_be_trimmed(here):
    for keep in ("distillable", "none"):
        run_scan(scans.bc_map(keep=keep), f"{keep}.h5")
    trimmed = scans.datasets("distillable.h5")
    assert np.array_equal(np.isfinite(trimmed["witness/n2/angles_a"]).all(axis=(2, 3, 4)), trimmed["x"][..., 1] > 0)
    assert not any(name.startswith("witness") for name in scans.datasets("none.h5"))


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_witnesses_that_are_not_kept_take_no_room(here, engine):
    scan = {"state": {"family": "werner", "d": 5}, "grid": {"alpha": [0.1]}, "search": {"copies": 5}}
    assert run_scan(scan, "ppt.h5").output.stat().st_size < 1.5e5  # as plain numbers, 7e5
    with xarray.open_dataset("ppt.h5", group="witness/n5", engine=engine) as data:
        assert data.factor_a.isnull().all() and data.level_a.values.tolist() == list(range(5**5))


def test_foreign_and_newer_files_are_refused(result, here):
    h5py.File("other.h5", "w").close()
    with pytest.raises(InputError, match="not a distillscan result file"):
        open_results("other.h5")
    (here / "newer.h5").write_bytes(result.read_bytes())
    with h5py.File("newer.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="upgrade"):
        open_results("newer.h5")


@pytest.mark.parametrize("shape", [(7,), (3, 4), (2, 1, 3, 2)])
def test_any_run_of_rows_and_any_slab_is_addressed_correctly(here, shape):
    grid = Grid({f"axis{i}": np.arange(length) for i, length in enumerate(shape)})
    numbers = np.arange(grid.size).reshape(shape)
    with h5py.File("rows.h5", "w") as file:
        file["numbers"] = numbers
        for end in range(1, grid.size + 1):
            for first in range(end):
                assert read_rows(file["numbers"], shape, np.arange(first, end)).tolist() == list(range(first, end))
            slabs = list(grid.slabs(end))
            assert all(np.array_equal(numbers[index], rows) and rows.size <= end for index, rows in slabs)
            assert sum(rows.size for _, rows in slabs) == grid.size
