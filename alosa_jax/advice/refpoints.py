"""`alosa refpoints` and `alosa passage`: what follows from a life history and a given Beverton-Holt curve."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files.errors import InputError
from ..files.formats import stamp
from ..files.options import check_number
from ..files.output import Kind, check_destination, write_folder
from ..notices import Notice, announce
from ..report.result import Result
from ..report.schema import stored
from ..river.inputs.settings_file import read_life_history
from .schema import GivenPoints, PassageResults
from .text import passage_lines, point_lines

if TYPE_CHECKING:
    import pandas as pd

    from .advising import Advising
    from .reference_points import ReferencePoints


Source = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Refpoints(Result):
    """The result of `refpoints`.

    Attributes:
        reference_points: Those of the life history and the curve that were given.
        decision_table: The rates under the two densities that need no data.
        warnings: What a reader of this result must know.
    """

    reference_points: "ReferencePoints"
    decision_table: "pd.DataFrame"
    warnings: tuple[Notice, ...]
    _results: GivenPoints

    def to_frame(self) -> "pd.DataFrame":
        """Give a row for each reference point."""
        return self.reference_points.to_frame()

    def to_dict(self) -> dict[str, Any]:
        """Give what `alosa refpoints --json` prints."""
        return self._results.to_dict()

    def _lines(self) -> list[str]:
        return point_lines(self._results)


@dataclass(frozen=True, eq=False, repr=False)
class Passage(Result):
    """The result of `passage`."""

    _results: PassageResults
    warnings = ()

    def to_frame(self) -> "pd.DataFrame":
        """Give MSY, ssb_msy, ssb0, u_msy and u_col, by stage and loss."""
        return self._results.passage.effects.to_frame().set_index(["stage", "loss"])

    def to_dict(self) -> dict[str, Any]:
        """Give what `alosa passage --json` prints."""
        return self._results.to_dict()

    def _lines(self) -> list[str]:
        return passage_lines(self._results.passage)


def refpoints(life_history: Source, alpha: float | None = None, r0: float | None = None) -> Refpoints:
    """Work out every reference point that needs no data.

    Args:
        life_history: A TOML file with a `[life_history]` section.
        alpha, r0: The Beverton-Holt curve before any juvenile passage loss, in recruits per kg and in recruits. Without
            them there are no MSY points.
    """
    advising, alpha, r0 = given_curve(life_history, alpha, r0)
    from . import warnings as warn
    from .advising import Decisions
    from .analysis import stored_points
    from .decision_table import rows_without_data
    from .reference_points import reference_points

    life, priors = advising.life_history, advising.priors(None)
    decisions = Decisions(rows_without_data(life, priors), priors, advising)
    points = decisions.added_to(reference_points(life, alpha, r0))
    warnings = list(warn.of_points(points))
    if alpha is not None and (lifetime := alpha * points["spr0"]) <= 1:  # type: ignore[operator]
        warnings.append(warn.no_replacement(lifetime))
    curve = {"alpha": alpha, "r0": r0, "juvenile_passage_loss": advising.life.juvenile_loss}
    results = GivenPoints.of(
        reference_points=stored_points(points, "given", {}),
        decision_table=decisions.table(),
        given=curve,
        notices=stored(warnings),
    )
    announce(warnings)
    return Refpoints(points, decisions.to_frame(), tuple(warnings), results)


def passage(life_history: Source, alpha: float, r0: float, out: Source | None = None) -> Passage:
    """Work out the effect of losing from none to all of the juveniles, or of the spent adults, at a dam.

    Args:
        life_history: A TOML file. While one stage's loss varies, the other's is as it states.
        alpha, r0: The curve with no juvenile loss.
        out: A folder for `passage.html`, `passage.csv` and `passage.json`.
    """
    check_destination(out, PASSAGE)
    advising = given_curve(life_history, alpha, r0)[0]
    from .passage import passage_effects

    effects = passage_effects(advising.life_history, alpha, r0, advising.life.juvenile_loss)
    given = {"alpha": alpha, "r0": r0}
    results = PassageResults.of(**stamp(), given=given, passage=effects)
    result = Passage(results)
    if out is not None:
        from .page import render_passage

        files: dict[str, Any] = {
            "passage.html": render_passage(results),
            "passage.csv": result.to_frame().reset_index(),
        }
        write_folder(out, PASSAGE, result.to_dict(), files, origin=[Path(life_history)], is_checked=True)
    return result


def given_curve(
    life_history: Source, alpha: float | None, r0: float | None
) -> tuple["Advising", float | None, float | None]:
    """Read the life history, and give it with the curve after its juvenile passage loss."""
    if (alpha is None) != (r0 is None):
        raise InputError("Give both alpha and r0, or neither.")
    check_number("alpha", alpha, 1e-9, 1e15)
    check_number("r0", r0, 1e-9, 1e15)
    settings = read_life_history(Path(life_history))
    from .advising import Advising  # only now, so that bad input need not wait for JAX

    passing = 1 - settings.life_history.juvenile_loss
    return Advising.of(settings.life_history, settings.advice), alpha and passing * alpha, r0 and passing * r0


PASSAGE = Kind("passage.json", ("passage.html", "passage.csv"))
