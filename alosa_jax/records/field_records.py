"""The records that `compose` is given, read together and narrowed to one species."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from ..files.columns import Renames, same
from ..files.errors import InputError, collecting, refuse_if_any, suggestion
from ..files.names import name_key
from ..files.sexes import SexCodes, read_sexes
from ..files.sources import Source
from .inputs import Records, read_table


def read_records(
    sources: Mapping[str, Source], renames: Renames, missing: list[str], species: str | None, lacking: Sequence[str]
) -> dict[str, Records]:
    """Read each kind of table: `fish`, and any of `lengths`, `logbook` and `counts`.

    A header in `renames` may belong to a table that this group is `lacking`.
    """
    records, problems = {}, list[str]()
    for kind, source in sources.items():
        with collecting(problems):
            records[kind] = read_table(source, kind, renames, missing)
    refuse_if_any(problems)
    for name, headers in renames.items():
        for header in headers:
            having = [each.table for each in records.values() if any(same(header, h) for h in each.table.headers)]
            if not (having or lacking):
                every = dict.fromkeys(header for each in records.values() for header in each.table.headers)
                problems.append(f"No table has a column {header!r}, to read as {name}. {suggestion(header, every)}")
            elif having and not any(name in table.known for table in having):
                problems.append(f"{having[0].where}: {name} is not read from it. {suggestion(name, having[0].known)}")
    refuse_if_any(problems)
    code = _species(records, species)
    for each in records.values():
        each.keep_species(code)
    return records


def keep_sexed(fish: Records, codes: SexCodes) -> None:
    sexes = read_sexes(fish.table.text("sex"), codes)
    fish.frame["sex"] = np.select([sexes == 0, sexes == 1], ["F", "M"], "")
    unread = np.isnan(sexes) & (fish.words("sex") != "")
    if np.isnan(sexes).all() and unread.any():
        words = ", ".join(repr(word[:20]) for word in sorted(set(fish.words("sex")[unread]))[:6])
        problem = f"holds {words}, and no F or M. Say what the codes mean, as in --sex-code 1=M --sex-code 2=F."
        fish.table.refuse(f"{fish.table.where}, row {fish.table.rows[unread.argmax()]}, column sex: {problem}")
    fish.set_aside(fish.frame["sex"] == "", "sex is not F or M", "sex")


def _species(records: Mapping[str, Records], wanted: str | None) -> str:
    naming = [each for each in records.values() if each.names_species]
    if not naming:
        if wanted:
            raise InputError(f"{records['fish'].table.where}: no column species, in which to find {wanted!r}. Add it.")
        return ""
    code = name_key(str(wanted)) if wanted else max(naming[0].frame["species"])
    for each in naming:
        counts = Counter(compress(each.table.names("species"), each.frame["species"]))
        codes = set(map(name_key, counts))
        if code not in codes or (not wanted and len(codes) > 1):
            listed = ", ".join(f"{cell[:30]!r} ({count:,} rows)" for cell, count in counts.most_common(8))
            remedy = f"None is {code!r}; use one code in every table." if wanted else "Choose one with --species."
            raise InputError(f"{each.table.where}, column species: holds {listed}. {remedy}")
    return code
