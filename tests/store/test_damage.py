"""Readers give the numbers that were written, or say that the file is damaged."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import distillscan as ds
import scans
from distillscan.store.checksums import write_checksums
from distillscan.store.results import open_file

FIXTURES = Path(__file__).parent / "fixtures"
WERNER = {"state": {"family": "werner"}, "grid": {"alpha": [0.3, 0.4, 0.6]}, "search": {"prove": True}}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return ds.run_scan(WERNER, tmp_path_factory.mktemp("sound") / "werner.h5", progress=False).output


def changed_copy(source, name):
    shutil.copy(source, "bad.h5")
    with h5py.File("bad.h5", "r+") as file:
        file[name][...] = file[name][()] + 1
    return "bad.h5"


def everything(path):
    with open_file(path) as results:
        arrays = [results[name] for name in results.variables()]
        arrays += results.scan.grid.axes.values()
        arrays += results.witness(0, np.arange(results.scan.grid.size), 1)
        for attachment in results.attachments.values():
            arrays += attachment.values()
        return results.scan.hash, results.attrs["scan_text"], [array.tobytes() for array in arrays]


def outcomes_of_flips(sound, flips):
    content = sound.read_bytes()
    expected = everything(sound)
    outcomes = set()
    for place, bit in flips:
        flipped = bytearray(content)
        flipped[place] ^= 1 << bit
        Path("bad.h5").write_bytes(flipped)
        try:
            assert everything("bad.h5") == expected, (place, bit)
            outcomes.add("right")
        except (ds.InputError, ds.ScanError) as error:
            assert str(error).startswith("bad.h5 is") and "is damaged" in str(error), (place, bit)
            outcomes.add("refused")
    return outcomes


def test_a_flipped_bit_gives_the_right_numbers_or_one_message(sound, here, rng):
    used = np.flatnonzero(np.frombuffer(sound.read_bytes(), np.uint8))
    flips = zip(rng.choice(used, 60).tolist(), rng.integers(8, size=60).tolist(), strict=True)
    assert outcomes_of_flips(sound, flips) == {"right", "refused"}


def test_a_wrong_length_of_a_text_does_not_hang_hdf5(sound, here):
    heap = sound.read_bytes().index(b"GCOL")
    first_length = heap + 24
    flips = [(first_length + byte, bit) for byte in (0, 1) for bit in range(8)]
    assert outcomes_of_flips(sound, flips) == {"refused"}
    content = bytearray(sound.read_bytes())
    content[heap + 16 : heap + 32] = bytes(16)  # free space of no length, on which HDF5 would step for ever
    Path("bad.h5").write_bytes(content)
    with pytest.raises(ds.InputError, match="is damaged: a stored text has an impossible length"):
        ds.open_results("bad.h5")


@pytest.mark.parametrize("verb", ["export", "show", "plot"])
@pytest.mark.parametrize("name", ["alpha", "verdict"])
def test_no_verb_reports_changed_numbers(sound, cli, here, verb, name):
    message = cli(verb, changed_copy(sound, name), status=1).stderr
    assert message == f"Error: bad.h5 is damaged: the dataset {name} was changed after the scan\n"
    assert [path.name for path in here.iterdir()] == ["bad.h5"]


@pytest.mark.parametrize("name", ["witness/n1/factor_a", "certificate/data/key", "certificate/data/copies"])
def test_only_what_is_read_is_checked(sound, here, name):
    with ds.open_results(changed_copy(sound, name)) as results:
        assert results.verdicts[:, 0].tolist() == ["ppt", "undistillable", "distillable"]
        with pytest.raises(ds.ScanError, match=f"bad.h5 is damaged: the dataset {name} was changed"):
            results.point(alpha=0.4)


def test_a_stored_state_is_checked(here):
    scan = {"state": {"family": "random", "d": 2}, "grid": {"sample": [0, 1]}, "search": {}}
    output = ds.run_scan(scan, "random.h5", progress=False).output
    with ds.open_results(changed_copy(output, "state/matrices")) as results:
        assert results["verdict"].shape == (2, 1)
        with pytest.raises(ds.ScanError, match="state/matrices was changed"):
            results.point(sample=0)


def test_a_damaged_file_is_not_extended(sound, here, threads):
    before = scans.datasets(changed_copy(sound, "margin"))
    more = WERNER | {"search": {"prove": True, "copies": 2}}
    with pytest.raises(ds.ScanError, match="is damaged: the dataset margin was changed"):
        ds.run_scan(more, "bad.h5", executor=threads, progress=False)
    np.testing.assert_equal(scans.datasets("bad.h5"), before)


def test_a_wrong_length_is_not_read_to_its_end(sound, here):
    shutil.copy(sound, "bad.h5")
    with h5py.File("bad.h5", "r+") as file:
        file["certificate/data/copies"].resize((2**50,))
    with pytest.raises(ds.ScanError, match="longer than what was written"):
        everything("bad.h5")


def test_an_axis_of_an_earlier_format_is_checked(here):
    with pytest.raises(ds.ScanError, match="is damaged: its scan_definition or an axis was changed"):
        ds.open_results(changed_copy(FIXTURES / "v1-finished.h5", "b"))


@pytest.mark.parametrize("name", ["margin", "certificate/data/key"])
def test_an_unreadable_dataset_of_an_earlier_format_is_damage(here, name):
    sound = FIXTURES / "v2-finished.h5"
    with h5py.File(sound) as file:
        header = h5py.h5o.get_info(file[name].id).addr
    assert outcomes_of_flips(sound, [(header, 3)]) == {"refused"}


@pytest.mark.parametrize("verb", ["show", "verify", "status"])
def test_a_deeply_nested_definition_is_one_message(sound, cli, verb):
    shutil.copy(sound, "bad.h5")
    with h5py.File("bad.h5", "r+") as file:
        file.attrs["scan_definition"] = "[" * 10**6 + "]" * 10**6
        write_checksums(file, lambda: None)
    message = cli(verb, "bad.h5", status=1).stderr
    assert message == "Error: bad.h5 is damaged: the brackets of its scan_definition are nested too deeply\n"
