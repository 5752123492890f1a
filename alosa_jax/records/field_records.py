"""The records that `compose` is given, read together and narrowed to one species."""

from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

from ..files.columns import Renames, same
from ..files.errors import InputError, collecting, refuse_if_any, suggestion
from ..river.inputs.annual_table import CATCHES
from ..river.inputs.composition_table import SEX
from .inputs import Records, read_fish, read_lengths, read_run
from .readings import AGE_COLUMNS

_READERS: dict[str, Callable[[Path, Renames], Records]] = {
    "fish": lambda path, renames: read_fish(path, AGE_COLUMNS, renames),
    "lengths": read_lengths,
    "logbook": lambda path, renames: read_run(path, CATCHES, renames),
    "counts": lambda path, renames: read_run(path, ("count", "escapement_fish"), renames),
}


def read_records(paths: Mapping[str, Path], renames: Renames, species: str | None) -> dict[str, Records]:
    """By the kind of table: `fish`, and any of `lengths`, `logbook` and `counts`."""
    records, problems = {}, list[str]()
    for kind, path in paths.items():
        with collecting(problems):
            records[kind] = _READERS[kind](path, renames)
    refuse_if_any(problems)
    for name, headers in renames.items():
        for header in headers:
            having = [each.table for each in records.values() if any(same(header, h) for h in each.table.headers)]
            if not having:
                every = dict.fromkeys(header for each in records.values() for header in each.table.headers)
                problems.append(f"No table has a column {header!r}, to read as {name}. {suggestion(header, every)}")
            elif not any(name in table.known for table in having):
                problems.append(f"{having[0].path}: {name} is not read from it. {suggestion(name, having[0].known)}")
    refuse_if_any(problems)
    code = _species(records, species)
    for each in records.values():
        each.keep_species(code)
    return records


def keep_sexed(fish: Records) -> None:
    fish.frame["sex"] = ["FM"[SEX[word]] if word in SEX else "" for word in fish.words("sex")]
    fish.set_aside(fish.frame["sex"] == "", "sex is not F or M", "sex")


def _species(records: Mapping[str, Records], wanted: str | None) -> str:
    naming = [each for each in records.values() if each.names_species]
    if not naming:
        if wanted:
            raise InputError(f"{records['fish'].table.path}: no column species, in which to find {wanted!r}. Add it.")
        return ""
    code = wanted.strip().lower() if wanted else max(naming[0].frame["species"])
    for each in naming:
        found = Counter(
            cell for cell, word in zip(each.table.text("species"), each.frame["species"], strict=True) if word
        )
        codes = {cell.lower() for cell in found}
        if code not in codes or (not wanted and len(codes) > 1):
            listed = ", ".join(f"{cell[:30]!r} ({count:,} rows)" for cell, count in found.most_common(8))
            remedy = f"None is {code!r}; use one code in every table." if wanted else "Choose one with --species."
            raise InputError(f"{each.table.path}, column species: holds {listed}. {remedy}")
    return code
