"""A fit's estimates as a netCDF file, which R and other tools can open too. It holds no code."""

import io
import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import __version__
from ..files.errors import InputError
from ..files.formats import FORMAT_VERSION
from ..files.together import write_together
from ..notices import Notice, Severity
from .names import Names
from .uncertainty import Uncertainty

_KIND = "alosa-jax fit"
_AXES = {"root": ("element", "direction")}  # the other variables have only the first


class Outcome(NamedTuple):
    """How a search ended. The fields are as in `Fit`."""

    objective: float
    components: Mapping[str, float]
    converged: bool
    max_gradient: float
    warnings: tuple[Notice, ...]
    description: str
    aic: float = np.nan  # which release 0.3.0 did not store


def write_fit(path: Path, names: Names, flat: Uncertainty, outcome: Outcome) -> None:
    if path.exists() and not _is_a_fit(path):
        raise InputError(f"{path}: exists, and is not a saved fit. Move it, or choose another name.")
    try:
        write_together(path.parent, {path.name: partial(Path.write_bytes, data=_content(names, flat, outcome))})
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Free space, or choose another name.") from None


def read_fit(path: Path) -> tuple[Names, Uncertainty, Outcome]:
    import h5netcdf

    try:
        with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
            if file.attrs["kind"] == _KIND and file.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path}: written by a later version of alosa-jax. Upgrade to read it.")
            flat = Uncertainty(*(file[name][...] for name in Uncertainty._fields))
            labels, outcome = json.loads(file.attrs["quantities"]), Outcome(**json.loads(file.attrs["outcome"]))
            unknown = json.dumps([("unclassified", Severity.SERIOUS)] * len(outcome.warnings))
            kinds = json.loads(file.attrs.get("warning_kinds", unknown))  # release 0.3.0 stored only the texts
        warnings = tuple(Notice(kind[0], kind[1], text) for kind, text in zip(kinds, outcome.warnings, strict=True))
        shapes = {name: tuple(shape) for name, shape in labels["shapes"].items()}
        names = Names(shapes, labels["dims"], labels["coords"])
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError):
        raise InputError(f"{path}: missing, or not a saved fit. Give a file that `fit.save` wrote.") from None
    return names, flat._replace(status=flat.status.astype(str)), outcome._replace(warnings=warnings)


def _is_a_fit(path: Path) -> bool:
    try:
        return bool(read_fit(path))
    except InputError:
        return False


def _content(names: Names, flat: Uncertainty, outcome: Outcome) -> bytes:
    """Make the file in memory, since the HDF5 library can crash the process when a disk fills."""
    import h5netcdf
    import h5py

    coords = {axis: [str(label) for label in labels] for axis, labels in names.coords.items()}
    dims = {name: [*axes] for name, axes in names.dims.items()}
    quantities = {"shapes": names.shapes, "dims": dims, "coords": coords}
    with h5netcdf.File(content := io.BytesIO(), "w") as file:
        file.dimensions = {"element": len(flat.root), "direction": flat.root.shape[1]}
        for name, values in {"element": np.array(names.labels), **flat._asdict()}.items():
            kind = h5py.string_dtype() if values.dtype.kind == "U" else values.dtype
            file.create_variable(name, _AXES.get(name, ("element",)), kind, data=values.astype(kind))
        file.attrs.update(kind=_KIND, format_version=FORMAT_VERSION, written_by=f"alosa-jax {__version__}")
        file.attrs.update(quantities=json.dumps(quantities), outcome=json.dumps(outcome._asdict()))
        file.attrs["warning_kinds"] = json.dumps([(each.code, each.severity) for each in outcome.warnings])
    return content.getvalue()
