"""A river's `model.toml` and tables, as checked arrays."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...files.columns import is_named
from ...files.errors import InputError, collecting, refuse_if_any, suggestion
from ...files.table import Table
from ...notices import Notice, Severity
from .age_samples import CELL
from .ageing_table import AGEING, read_misreading
from .annual_table import ANNUAL, declared_columns, read_annual
from .composition_table import COMPOSITION, read_composition
from .declared import RECENT_YEARS, EffectSettings, RemovalSettings
from .declared_columns import CATCHES
from .forms import in_its_form, of_unused_keys
from .recording import Misreading, Record, Recording, exact_records
from .settings import PASSAGE_LOSSES, DataSettings, LifeHistorySettings, Settings
from .settings_file import read_settings
from .values import rows

_LONG_GAP = 20  # years
_ROUGH_SURVIVAL = 0.3  # from one run to the next
_NO_AGES = (
    "There is no {}, so the river is assessed with no age samples. If it has some, name them in data.composition."
)


class RiverInput(NamedTuple):
    """All that a river's files hold. `years`, `series` and `columns` are as in `Annual`.

    `sampled` is by year, sex, age at maturity and previous spawnings. If there is a `recording`, only each year's
    total there is exact, and the records themselves are what is fitted.
    """

    name: str
    path: Path
    settings: Settings
    own_keys: set[str]
    years: np.ndarray
    series: dict[str, np.ndarray]
    columns: dict[str, np.ndarray]
    sampled: np.ndarray
    hashes: dict[str, str]
    read_as: tuple[str, ...] = ()  # how each table was understood
    added_sigmas: dict[str, float | None] = {}  # noqa: RUF012 (of each series that a user added from Python)
    warnings: tuple[Notice, ...] = ()  # about values that are fitted as given, and may be mistakes
    recording: Recording | None = None
    in_region: bool = False  # whether it is one of several rivers in one model

    def values(self, name: str) -> np.ndarray:
        """Give a series, all NaN if the river lacks it."""
        return self.series.get(name, np.full(len(self.years), np.nan))

    def yearly(self, stated: float | str) -> Any:
        """Give a setting as a number, or by year if it names a column."""
        return self.columns[stated] if isinstance(stated, str) else float(stated)

    def covariate(self, effect: EffectSettings) -> np.ndarray:
        return self.columns[effect.column] if effect.column else 1.0 * (self.years >= (effect.from_year or 0))

    def held(self, effect: EffectSettings) -> float:
        """Give an effect's value after the data: as stated, or a step's last, or a covariate's recent mean."""
        usual = self.covariate(effect)[-RECENT_YEARS if effect.column else -1 :].mean()
        return float(usual if effect.hold_at is None else effect.hold_at)

    @property
    def life_history(self) -> LifeHistorySettings:
        """Give the life history, with the last year's value of a passage loss that is stated by year."""
        life = self.settings.life_history
        return life.model_copy(
            update={key: float(np.ravel(self.yearly(getattr(life, key)))[-1]) for key in PASSAGE_LOSSES}
        )

    @property
    def removals(self) -> list[RemovalSettings]:
        return [each for each in self.settings.removal if each.name in self.series]

    @property
    def effects(self) -> list[EffectSettings]:
        """Give the effects that are not ignored, each on its index by name."""
        return self.settings.effects_used

    @property
    def catch(self) -> np.ndarray:
        """Give the catch in kg or in fish, as each year gives it."""
        return np.fmax(*map(self.values, CATCHES))

    @property
    def indices(self) -> list[str]:
        """Give the series that measure abundance, a user's own included."""
        return [
            name
            for name in self.series
            if name not in (*CATCHES, "partial_count", *(each.name for each in self.removals))
        ]

    @property
    def has_sample(self) -> np.ndarray:
        return self.sampled.sum(axis=(1, 2, 3)) > 0

    @property
    def has_ages(self) -> bool:
        return bool(self.sampled.any())

    @property
    def pooled(self) -> np.ndarray:
        """Give all the years' samples together, for starting values. With none, a rough run stands in."""
        if self.has_ages:
            return self.sampled.sum(axis=0)
        life, (_, sexes, maturity_ages, ages) = self.settings.life_history, self.sampled.shape
        maturity = np.broadcast_to(rows(life.maturity), (sexes, maturity_ages))
        waited = np.cumprod(np.pad((1 - maturity) * np.exp(-life.m_juvenile), [(0, 0), (1, 0)], constant_values=1), 1)
        is_alive = np.add.outer(np.arange(maturity_ages), np.arange(ages)) < ages
        return (maturity * waited[:, :-1])[..., None] * is_alive * _ROUGH_SURVIVAL ** np.arange(ages)

    @property
    def records(self) -> Sequence[Record]:
        """Say what each cell of the observed composition is, in order."""
        if self.recording:
            return self.recording.records
        return exact_records(self.sampled.shape[1:], self.settings.life_history.first_age)

    @property
    def marked_share(self) -> float:
        """Give the share of the sampled fish whose previous spawnings were recorded."""
        return self.recording.marked_share(self.sampled.sum(axis=(1, 2, 3))) if self.recording else 1.0

    @property
    def measured_u(self) -> np.ndarray:
        """Give catch over catch and count: 0 in a closed year, and NaN where either is missing."""
        catch = self.values("catch_fish")
        return np.where(self.catch == 0, 0.0, catch / (catch + self.values("escapement_fish")))

    @property
    def u_is_assumed(self) -> np.ndarray:
        return np.isnan(self.measured_u) & (self.settings.model.exploitation == "known")


def read_river(path: Path) -> RiverInput:
    """Read a river's files, and report the mistakes of both tables together."""
    stated, hashes, own_keys, document = read_settings(path, Settings)
    settings, unused = in_its_form(stated), of_unused_keys(path, stated, document)
    refuse_if_any([f"{path}, {key}: {problem}" for key, problem in settings.clashes()])
    data, problems, tables, years = settings.data, list[str](), list[Table](), None

    declared, units = declared_columns(settings)

    def opened(key: str, columns: tuple[str, ...], wide: tuple[str, ...] = ()) -> Table:
        remedy = f"Correct data.{key} in {path.name}; paths are relative to that file."
        if key == "composition" and settings.is_life_cycle:
            remedy += " For a river with no age samples, leave that key out and give life_history.maturity."
        source = path.parent / getattr(data, key)
        tables.append(
            Table(
                source,
                columns,
                remedy,
                declared | data.columns,
                data.ignore,
                wide=wide,
                units=units,
                missing=data.missing,
                in_model=True,
            )
        )
        return tables[-1]

    with collecting(problems):
        years, series, columns = read_annual(opened("annual", (*ANNUAL, *declared)), settings)
    if has_ages := _has_ages(path, settings, document):
        with collecting(problems):
            cells = read_composition(opened("composition", COMPOSITION, CELL), years, settings)
    if len(tables) == 1 + has_ages:
        problems[:0] = [f"{path}, {problem}" for problem in _columns_not_found(data, tables)]
    misreading: Misreading = {}
    of_ageing: list[Notice] = []
    if data.ageing_error:
        with collecting(problems):
            ageing = Table(
                path.parent / data.ageing_error,
                AGEING,
                f"Correct data.ageing_error in {path.name}.",
                missing=data.missing,
                in_model=True,
            )
            misreading, of_ageing = read_misreading(ageing, settings.life_history)
            hashes[data.ageing_error] = ageing.sha256
    if problems or years is None:
        raise InputError("\n".join(problems))

    if settings.likelihood.partial_counts == "leave out":
        series.pop("partial_count", None)
    hashes |= {name: table.sha256 for name, table in zip((data.annual, data.composition), tables, strict=False)}
    name = settings.name or (path.stem if settings.based_on and path.stem != "model" else path.resolve().parent.name)
    read_as = tuple(f"{table.name}: {table.describe()}" for table in tables)
    if has_ages:
        sampled, recording = cells.laid_out(tables[1], years, settings, path, misreading)
    else:
        life, sexes = settings.life_history, 1 + (settings.model.sexes == "two")
        sampled, recording = np.zeros((len(years), sexes, np.shape(rows(life.maturity))[1], life.ages)), None
    of_ages = cells.warnings if has_ages else [Notice("no-ages", Severity.NOTE, _NO_AGES.format(data.composition))]
    read = RiverInput(name, path, settings, own_keys, years, series, columns, sampled, hashes, recording=recording)
    return read._replace(
        read_as=read_as, warnings=(*unused, *tables[0].warnings, *of_ages, *of_ageing, *_long_gaps(read))
    )


def _has_ages(path: Path, settings: Settings, document: Mapping[str, Any]) -> bool:
    """Tell whether there must be age samples. A model that states its maturity may name and have none."""
    is_given = "composition" in document.get("data", ()) or (path.parent / settings.data.composition).exists()
    return bool(is_given or not settings.is_life_cycle or settings.life_history.maturity is None)


def _long_gaps(read: RiverInput) -> Iterator[Notice]:
    """Warn of gaps such as a mistyped year leaves."""
    with_data = read.years[read.has_sample | np.isfinite(list(read.series.values())).any(axis=0)]
    edges = np.unique([read.years[0], *with_data, read.years[-1]])
    for i in np.flatnonzero(np.diff(edges) > _LONG_GAP):
        yield Notice(
            "long-gap",
            Severity.DATA,
            f"There are no data between {edges[i]} and {edges[i + 1]}. Check those two years.",
        )


def _columns_not_found(data: DataSettings, tables: list[Table]) -> Iterator[str]:
    columns = dict.fromkeys(name for table in tables for name in table.columns)
    for name in data.ignore:
        if not any(name in table.ignored for table in tables):
            yield f"data.ignore: neither table has a column {name}. {suggestion(name, columns)}"
    headers = dict.fromkeys(header for table in tables for header in table.headers if header)
    for name, wanted in data.columns.items():
        if name not in (known := dict.fromkeys((*tables[0].known, *COMPOSITION))):
            yield f"data.columns.{name}: not a column that the model fits. {suggestion(name, known)}"
        for header in wanted:
            if not any(is_named(each, header) for each in headers):
                yield f"data.columns.{name}: neither table has a column {header!r}. {suggestion(header, headers)}"
