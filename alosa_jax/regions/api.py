"""`alosa region`: many rivers, in one model or each alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..assessment.phrases import Language
from ..files.errors import InputError
from ..files.formats import stamp
from ..files.options import CHAINS, POSTERIOR_DRAWS, check_choice, check_sampling
from ..files.output import Content, Folder, check_destination, write_folder
from ..notices import Notice, Severity, announce, quietly
from ..report.result import Result
from ..report.schema import stored
from ..river.api import River, built
from ..runtime.cluster import check_scheduler
from . import text
from .inputs import Entry, Source, entries_of
from .schema import REGION, Common, RegionResults, RiverSummary

if TYPE_CHECKING:
    import pandas as pd

_AGREED, _FAILED = 1.05, 1.1  # R-hat of what is shared. Each river's own chains are held to the usual 1.01


@dataclass(frozen=True, eq=False, repr=False)
class Region(Result):
    """The result of `region`.

    Attributes:
        warnings: What a reader of this result must know. Each river has its own too, in its report and in `to_dict`.
    """

    warnings: tuple[Notice, ...]
    _results: RegionResults

    @property
    def converged(self) -> bool:
        """Tell whether the chains agree, for every river that was assessed."""
        return all(each.converged or each.problem for each in self._results.rivers.values())

    @property
    def problems(self) -> Mapping[str, str]:
        """Give, by name, why a river could not be assessed."""
        return {name: each.problem for name, each in self._results.rivers.items() if each.problem}

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each river, with its status and its advice."""
        import pandas as pd

        return pd.DataFrame([text.flat_row(*each) for each in self._results.rivers.items()]).set_index("river")

    def _json(self) -> dict[str, Any]:
        return self._results.to_dict()

    def _lines(self) -> list[str]:
        return text.region_lines(self._results)


def region(
    models: Source | Sequence[Source],
    out: Folder | None = None,
    *,
    apart: bool = False,
    curve: str | None = None,
    draws: int = POSTERIOR_DRAWS,
    chains: int = CHAINS,
    seed: int = 0,
    scheduler: Any = None,
    progress: bool | None = None,
    language: str = "en",
) -> Region:
    """Assess many rivers, without the slow checks. One that cannot be assessed is reported, and the rest go on.

    Args:
        models: Rivers, what `load` takes, or a folder that has a folder for each river.
        out: A folder for the region's page and tables, and for each river's results. Without it nothing is written.
        apart: Assess each river alone. Otherwise they are one model, in which they share the distributions of
            productivity, capacity and M, and an effect of each year on recruitment.
        scheduler: A Dask client or address, on which to assess them apart.
        curve, draws, chains, seed, progress, language: As in `assess`.
    """
    check_sampling(draws=draws, chains=chains, seed=seed)
    check_choice("curve", curve or "mean", "mean", "median")
    check_scheduler(scheduler)
    if scheduler is not None and not apart:
        raise InputError("Rivers in one model are sampled on one machine. Assess them apart, or give no scheduler.")
    check_destination(out, REGION)
    folder, language = None if out is None else Path(out), Language(language).code
    entries = {each.name: each for each in entries_of(models, folder)}

    from ..inference.sample import Sampling
    from . import steps
    from .outcomes import Outcome, Plan

    summaries: dict[str, RiverSummary] = {}
    plan, rivers = Plan(Sampling(draws, chains, seed, progress), curve, language, out is not None), dict[str, River]()

    def deliver(name: str, outcome: Outcome) -> None:
        summaries[name] = outcome.written(folder, entries[name].folder)

    with quietly():
        for name, entry in entries.items():
            try:
                rivers[name] = _built(entry)
            except Exception as error:
                deliver(name, Outcome.failed(entry.source, error))
        alone = {} if apart else dict(steps.left_out(rivers))
        joined = {name: river for name, river in rivers.items() if not (apart or name in alone)}
        common = steps.together(joined, plan, deliver) if len(joined) > 1 else None
        steps.apart({name: rivers[name] for name in rivers if name not in summaries}, plan, alone, scheduler, deliver)

    by_name = {name: summaries[name] for name in entries}
    warnings = tuple(_warnings(by_name, common))
    results = RegionResults.of(**stamp(), seed=seed, rivers=by_name, common=common, notices=stored(warnings))
    found = Region(warnings, results)
    if folder:
        _save(found, results, folder, [each.source for each in entries.values()])
    announce(warnings)
    return found


def _built(entry: Entry) -> River:
    if entry.problem or entry.read is None:
        raise InputError(entry.problem)
    return entry.given if isinstance(entry.given, River) else built(entry.read, {})


def _warnings(rivers: Mapping[str, RiverSummary], common: Common | None) -> Iterator[Notice]:
    for name, each in rivers.items():
        if each.problem:
            yield Notice("river-failed", Severity.SERIOUS, f"{name}: {each.problem}")
        elif each.doubt:
            yield Notice("doubtful-assessment", Severity.SERIOUS, f"{name}: {each.doubt}")
        for note in (note for note in each.notices if note.code == "assessed-alone"):
            yield Notice(note.code, Severity.NOTE, f"{name}: {note.text}")
    if common and (rhat := common.max_rhat or float("inf")) > _AGREED:
        words = f"The chains disagree on what the rivers share (R-hat {rhat:.2f}). Take more draws."
        yield Notice("chains-disagree", Severity.SERIOUS if rhat > _FAILED else Severity.SAMPLING, words)


def _save(found: Region, results: RegionResults, folder: Path, sources: Sequence[Path]) -> None:
    import pandas as pd

    from .page import render

    traits = pd.DataFrame(text.trait_rows(results))
    files: dict[str, Content] = {
        "region.html": render(results),
        "region.csv": found.to_frame().reset_index(),
        "region_traits.csv": traits if len(traits) else None,
        "region_years.csv": results.common.year_effects.to_frame() if results.common else None,
    }
    write_folder(folder, REGION, results.to_dict(), files, origin=sources, is_checked=True)
