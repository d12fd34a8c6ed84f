"""MATLAB's cells, structs and objects, and numbers that JSON tags with their type."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io

import samples
from distillscan import InputError, check, family, read_state
from distillscan.states.readers.binary import _nested
from distillscan.states.state import Notice

pytestmark = pytest.mark.filterwarnings("ignore::distillscan.states.state.Notice")

WITH_STRING = Path(__file__).parent / "samples/misread/with-object.mat"
HANDLE = np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32)
BELL = family("isotropic", d=2, alpha=1).matrix.real


def labelled(item, kind, **attributes):
    item.attrs.update({"MATLAB_class": np.bytes_(kind), **attributes})
    return item


def references(file, entries):
    pool = file.require_group("#refs#")
    stored = np.empty(entries.shape, h5py.ref_dtype)
    for place in np.ndindex(entries.shape):
        stored[place] = write_v73(pool, f"r{len(pool)}", entries[place]).ref
    return stored.T


def write_v73(group, name, value):
    """In MATLAB's layout: axes reversed, and the entries of cells and struct arrays under #refs#."""
    if isinstance(value, dict):
        struct = labelled(group.create_group(name), "struct")
        for field, inner in value.items():
            write_v73(struct, field, inner)
        return struct
    if value.dtype.names:
        struct = labelled(group.create_group(name), "struct")
        for field in value.dtype.names:
            struct[field] = references(group.file, value[field])
        return struct
    if value.dtype == object:
        group.create_group(name)  # holds the name while the entries take theirs
        entries = references(group.file, value)
        del group[name]
        return labelled(group.create_dataset(name, data=entries), "cell")
    return labelled(group.create_dataset(name, data=value.T), "double")


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write_v73(file, name, value)


def cell_of(rows):
    cell = np.empty((len(rows), len(rows[0])), object)
    for row, column in np.ndindex(cell.shape):
        cell[row, column] = rows[row][column]
    return cell


@pytest.mark.parametrize("save", [io.savemat, save_v73])
def test_cells_and_struct_arrays_are_counted_by_columns(here, rng, save):
    rhos = [samples.state(rng, 4) for _ in range(6)]
    cell = cell_of([rhos[0::2], rhos[1::2]])
    structs = np.empty((2, 3), [("fit", object)])
    structs["fit"] = cell
    save("run.mat", {"c": cell, "s": structs, "run": {"c": cell}, "deep": cell_of([[BELL, {"c": cell}]])})
    for index, rho in enumerate(rhos, start=1):
        for name in (f"c.{index}", f"s.{index}.fit", f"run.c.{index}", f"deep.2.c.{index}"):
            assert np.allclose(read_state(f"run.mat:{name}").matrix, rho)


@pytest.mark.parametrize("save", [io.savemat, save_v73])
def test_the_second_cell_lies_below_the_first(here, save):
    noise = np.eye(4) / 4
    save("cell.mat", {"c": cell_of([[noise, noise], [family("isotropic", d=2, alpha=9 / 11).matrix, noise]])})
    assert check(read_state("cell.mat:c.2"))[0].x == pytest.approx(8 / 11)
    assert check(read_state("cell.mat:c.3"))[0].verdict == "ppt"
    with pytest.raises(InputError, match=r"c\.1 \(4×4\), c\.2 \(4×4\), c\.3 \(4×4\), c\.4 \(4×4\); pick one"):
        read_state("cell.mat")


def test_a_cell_is_also_picked_by_its_path_in_the_file(here):
    save_v73("cell.mat", {"c": cell_of([[np.eye(4) / 4, BELL]])})
    assert np.allclose(read_state("cell.mat:#refs#/r1").matrix, BELL)


@pytest.mark.parametrize("kind", ["string", "table", "datetime"])
def test_an_object_beside_rho_in_v7(here, kind):
    saved = WITH_STRING.read_bytes()
    assert saved.count(b"\6\0\0\0string\0\0") == 1
    name = len(kind).to_bytes(4, "little") + kind.encode().ljust(8, b"\0")
    Path("run.mat").write_bytes(saved.replace(b"\6\0\0\0string\0\0", name))
    with pytest.warns(Notice, match=rf"reading rho .* passing over label \(a MATLAB object of class {kind}\)"):
        assert check(read_state("run.mat"))[0].x == pytest.approx(0.325)


def test_an_object_with_the_fields_of_scipy_1_18():
    """Whichever SciPy is installed, the test above meets only its own fields."""
    fields = [("_TypeSystem", object), ("_Class", object), ("_ObjectMetadata", object)]
    (listed,) = _nested("log", io.matlab.MatlabOpaque(np.array([("MCOS", "table", HANDLE.T)], fields)))
    assert (listed.name, listed.unread, listed.is_candidate) == ("log", "a MATLAB object of class table", False)


def add_object(path, kind):
    with h5py.File(path, "a") as file:
        labelled(file.create_dataset("log", data=HANDLE), kind, MATLAB_object_decode=3)
        columns = references(file, cell_of([[BELL, np.array([[1.0, 0, 0, 1]])]]))
        labelled(file.create_dataset("#subsystem#/MCOS", data=columns), "FileWrapper__", MATLAB_object_decode=3)
        write_v73(file["#subsystem#"], "defaults", BELL)


@pytest.mark.parametrize("kind", ["string", "table", "datetime"])
def test_an_object_beside_rho_in_v73(here, kind):
    save_v73("run.mat", {"rho": np.eye(4) / 4})
    add_object("run.mat", kind)
    with pytest.warns(Notice, match=rf"reading rho .* passing over log \(a MATLAB object of class {kind}\)$"):
        assert check(read_state("run.mat"))[0].verdict == "ppt"


def test_a_table_alone_is_no_state(here):
    save_v73("run.mat", {})
    add_object("run.mat", "table")
    for picked in ("run.mat", "run.mat:log"):
        with pytest.raises(InputError, match="log holds a MATLAB object of class table"):
            read_state(picked, dims=(2, 3))


def test_an_unknown_object_in_v73_could_hold_the_state(here):
    save_v73("run.mat", {"rho": np.eye(4) / 4})
    add_object("run.mat", "Tomography")
    with pytest.raises(InputError, match=r"several candidates: log \(a MATLAB object of class Tomography\), rho"):
        read_state("run.mat")


def test_tagged_complex_numbers_in_json(here, rng):
    def tagged(number):
        return {"__type__": "complex", "__value__": [number.real, number.imag]}

    rho = samples.state(rng, 4)
    ket = samples.isometry(rng, 4, 1)[:, 0]
    for document, matrix in [
        (rho.tolist(), rho),
        ({"phase": 1j, "fit": {"rho": rho.tolist()}}, rho),
        (ket.tolist(), np.outer(ket, ket.conj())),
    ]:
        Path("run.json").write_text(json.dumps(document, default=tagged))
        assert np.allclose(read_state("run.json").matrix, matrix, rtol=0, atol=1e-15)
