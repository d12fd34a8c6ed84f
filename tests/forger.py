"""Rewrites every checksum of a result file, so that only the mathematics can object to a change in it."""

import contextlib
import json

import h5py
import numpy as np

from distillscan.model.attachments import key_of
from distillscan.referee.ppt import ppt_candidates
from distillscan.states.sources.source import checksum
from distillscan.store.checksums import write_checksums
from distillscan.store.definition import text_checksum
from distillscan.store.results import open_file
from distillscan.store.seal import seals

KEY_DATASETS = ("best", "weak", "states", "regions", "data/key")
KEY_PATHS = (*(f"certificate/{name}" for name in KEY_DATASETS), "rate/protocol", "rate/sigma")


def _state_checksums(results):
    definition = json.loads(results.attrs["scan_definition"])
    for name, array in results.scan.source.arrays.items():
        if name in definition["state"]:
            definition["state"][name] = checksum(array[()])
    return {"@scan_definition": json.dumps(definition)}


def _definition(results):
    scan = results.scan
    text = text_checksum(scan.text)
    return {"@scan_definition": json.dumps(scan.identity), "@scan_hash": scan.hash, "@scan_text_sha256": text}


def _keys(results):
    new_keys = {key: key_of(results.attachments[key]) for key in results.attachments}
    if "certificate/data/shared" in results:  # the entry of shared arrays is referred to by value
        for upper, lower in results["certificate/data/shared"].reshape(-1, 2).tolist():
            new_keys.pop(int(upper) * 2**32 + int(lower), None)
    rekey = np.vectorize(lambda key: new_keys.get(int(key), key), otypes=[np.int64])
    return {path: rekey(results[path]) for path in KEY_PATHS if path in results}


def _spectra(results):
    scan = results.scan
    if scan.ranges:
        return {}
    matrices, _ = scan.source.states(scan.grid, np.arange(scan.grid.size))
    spectra = [np.linalg.eigvalsh(ppt_candidates(target, np.nan_to_num(matrices))[0]) for target in scan.targets]
    spectra = np.stack(spectra, axis=1)
    return {"min_pt_eigenvalue": spectra[..., 0], "negativity": -spectra.clip(max=0).sum(axis=-1)}


def _seals_of_cut(results, cut):
    scan = results.scan
    rows = np.arange(scan.grid.size)
    witnesses = [results.witness(cut, rows, n + 1) for n in range(scan.search.copies)]
    return seals(scan, rows, lambda name: results.rows(name, cut, rows), witnesses)


def _seals(results):
    return {"seal": np.stack([_seals_of_cut(results, cut) for cut in range(len(results.scan.targets))], axis=1)}


def rewrite_checksums(path, changed=None):
    """As far as the file can still be read.

    Naming what was changed saves time: the file then passes for one of format 2, which has no table of checksums.
    """
    steps = [_state_checksums, _definition, _keys, _spectra, _seals]
    if changed and changed.startswith("certificate/data"):
        steps = [_keys, _seals]
    elif changed and changed.startswith(("witness", "certificate", "rate", "verdict", "min_pt", "negativity")):
        steps = [_seals]
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        for step in steps:
            with open_file(path, checked=False) as results:
                changes = step(results)
            with h5py.File(path, "r+") as file:
                for name, values in changes.items():
                    if name.startswith("@"):
                        file.attrs[name[1:]] = values
                    else:
                        file[name][...] = values.reshape(file[name].shape)
    with h5py.File(path, "r+") as file:
        del file.attrs["checksums"]
        if changed:
            file.attrs["format_version"] = 2
        else:
            write_checksums(file, lambda: None)
