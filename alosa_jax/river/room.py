"""A river's room for more years, which lets three new years in four go without compiling the search or the sampler."""

from ..engine.data import split
from ..engine.large import MANY
from ..engine.model import layout_of
from ..engine.room import Room
from .api import River, changes_of

_YEARS = 4  # the programs are compiled for a multiple of this
_AXES = "year", "year_class", "cohort"
_MASKS = "kept", "present", "seen"
_BY_YEAR = "years", "kept", "present", "series", "composition", "closed", "inexact.kind_share", "inexact.fish_per_kg"


def room_of(river: River) -> Room | None:
    """Only the built-in equations with no random effects are known to leave out the years that are not `present`."""
    data, layout = river.data, layout_of(river.model)
    if changes_of(river) or layout.random.any() or layout.start.size > MANY or data.exact_catches or not data.cohorts:
        return None
    skeleton, arrays = split(data)
    paths = {place: path.removeprefix("data.") for place, path in enumerate(skeleton.paths()) if arrays[place].ndim}
    by_year = [place for place, path in paths.items() if path.startswith(_BY_YEAR)]
    return Room(
        spare=-len(river.years) % _YEARS,
        quantities=tuple(name for name, axes in river.model.dims.items() if axes[0] in _AXES),
        repeated=tuple(place for place in by_year if not paths[place].endswith(_MASKS)),
        blank=tuple(place for place in by_year if paths[place].endswith(_MASKS)),
    )
