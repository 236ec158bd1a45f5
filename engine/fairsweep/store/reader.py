"""Opening a store, and saying what is in it. Nothing is unpickled or imported on its account."""

import json
import os
import warnings
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from fairsweep.conventions import REPLICATE, REPLICATE_GROUP, SET_BY, Status, replicates_name
from fairsweep.errors import InputError, RunError
from fairsweep.formatting import listed
from fairsweep.store.chunks import NumberChunks
from fairsweep.store.files import CheckedStore, Files, damage, fault
from fairsweep.store.record import FORMAT_KEY, contributors, readings
from fairsweep.store.schema import COORDINATES, EXTENSION, LAYOUT, MESSAGES, METADATA, MOVING_KEY
from fairsweep.sweep.grid import regions


def open_store(location: str | os.PathLike[str]) -> xr.Dataset:
    """A lazy dataset: a chunk is read, and checked, when its values are asked for."""
    return _opened(Files(location, read_only=True))[0]


def _opened(files: Files) -> tuple[xr.Dataset, CheckedStore, Files]:
    location = str(files)
    with files.explaining_errors("read"):
        record = files.record()
        if record and record.get(MOVING_KEY):
            files = files.below(EXTENSION)
            record = files.record()
        if record is None:
            raise InputError(
                _not_a_store(files.path)
                if files.path
                else f"there is no fairsweep store at {files}."
            )
        if (layout := files.get(LAYOUT)) is None:
            raise RunError(
                f"{location} is not laid out yet. Unless a run is doing that, run the sweep again."
            )
        names = json.loads(record["arrays"])
        for key in (f"{name}/{METADATA}" for name in [*names, MESSAGES]):
            if problem := fault(key, files.get(key)):
                raise damage(location, key, problem)
        store = CheckedStore(files.store, location, layout)
        dataset = _lazy(store)
    further = {name: dataset[name].variable for name in names if SET_BY in dataset[name].attrs}
    outputs = [name for name in names if name in dataset.data_vars and name not in further]
    ordered: xr.Dataset = dataset[outputs].assign_coords(further)
    ordered.attrs.pop(COORDINATES, None)
    ordered.encoding["source"] = location
    ordered.encoding[REPLICATE] = partial(_with_replicates, ordered.copy(), files, store)
    return ordered, store, files


def _with_replicates(dataset: xr.Dataset, files: Files, store: CheckedStore) -> xr.Dataset | None:
    """The dataset with the arrays of its replicates, as `analysis/replicates.py` needs it."""
    if REPLICATE_GROUP not in dataset.attrs:
        return None
    if not (names := json.loads(dataset.attrs[REPLICATE_GROUP])):
        return dataset
    with files.explaining_errors("read"):
        for key in (
            f"{name}/{METADATA}" for name in [REPLICATE_GROUP, *map(replicates_name, names)]
        ):
            if problem := fault(key, files.get(key)):
                raise damage(dataset.encoding["source"], key, problem)
        group = _lazy(store, REPLICATE_GROUP)
    return dataset.assign({replicates_name(name): group[name].variable for name in names})


def _lazy(store: CheckedStore, group: str | None = None) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Object at (extension|\S+\.partial) is not recognized")
        return xr.open_dataset(
            store,  # type: ignore[arg-type]
            group=group,
            engine="zarr",
            consolidated=False,
            zarr_format=3,
            decode_cf=False,
            cache=False,
        )


def location_of(store: Any) -> Any:
    """Of a store that is given by its location, or as the dataset that was opened from it."""
    if not isinstance(store, xr.Dataset | xr.DataArray):
        return store
    if "source" not in store.encoding:
        raise InputError("this dataset has no store. Pass what `fairsweep.open` gave, or a path.")
    return store.encoding["source"]


def summarise(location: str | os.PathLike[str]) -> dict[str, Any]:
    """Provenance, the count of points by status, and each distinct problem with an example."""
    return _summary(*_opened(Files(location, read_only=True)))


def open_with_summary(location: str | os.PathLike[str]) -> tuple[xr.Dataset, dict[str, Any]]:
    """What `open_store` and `summarise` give, for the time of one."""
    opened = _opened(Files(location, read_only=True))
    return opened[0], _summary(*opened)


def _summary(dataset: xr.Dataset, store: CheckedStore, files: Files) -> dict[str, Any]:
    with files.explaining_errors("read"):
        statuses = NumberChunks(files, "status")
    messages = zarr.open_array(store, path=MESSAGES, mode="r", zarr_format=3)
    counts = np.zeros(len(Status), np.int64)
    problems: dict[tuple[int, str], dict[str, Any]] = {}
    for region in regions(messages.shape, messages.chunks):
        with files.explaining_errors("read"):
            status = statuses[region].ravel()
        if status.max() == status.min() <= Status.DONE:
            counts[status[0]] += len(status)
            continue
        window = dataset["status"][region]
        counts += np.bincount(status, minlength=len(Status))
        if not len(places := np.flatnonzero(status > Status.DONE)):
            continue
        texts = np.asarray(messages[region]).ravel()[places].tolist()
        kinds = list(zip(status[places].tolist(), texts, strict=True))
        firsts = dict(zip(reversed(kinds), places[::-1].tolist(), strict=True))
        for (code, text), count in Counter(kinds).items():
            if (code, text) not in problems:
                point = window[np.unravel_index(firsts[code, text], window.shape)]
                problems[code, text] = {
                    "status": Status(code).name.lower(),
                    "message": text,
                    "points": 0,
                    "example": {str(dim): point[dim].values.item() for dim in window.dims},
                }
            problems[code, text]["points"] += count
    dataset["status"][
        (0,) * messages.ndim
    ].load()  # raises if the store has been replaced meanwhile
    attrs = dataset.attrs
    return {
        "store": dataset.encoding["source"],
        "format": attrs[FORMAT_KEY],
        **{key: attrs[key] for key in ("model", "model_version", "model_code", "created")},
        "description": attrs["description"],
        "points": int(counts.sum()),
        "status": {status.name.lower(): int(counts[status]) for status in Status},
        "problems": list(problems.values()),
        "definition": json.loads(attrs["definition"]),
        "inputs": json.loads(attrs["inputs"]),
        "libraries": json.loads(attrs["libraries"]),
        "readings": readings(attrs),
        "contributors": contributors(attrs),
    }


def _not_a_store(path: Path) -> str:
    if path.suffix == ".toml":
        return f"{path} is a definition, not a store. Run it, then use results/{path.stem}.zarr."
    if (path / "status").is_dir():
        return (
            f"{path}: {METADATA}, which holds the definition, is lost. Run again with a new `out=`."
        )
    near = sorted({*path.glob("*.zarr"), *path.parent.glob("*.zarr")} - {path})
    mend = f"Stores nearby: {listed(near, most=6)}." if near else "`fairsweep run` makes one."
    return f"{path} {'is not a fairsweep store' if path.exists() else 'does not exist'}. {mend}"
