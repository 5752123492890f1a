"""What a river's fit predicts for its data. All of it comes from the marked observations of the model as given."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from ..biology.population import as_one_draw
from ..engine.functions import OfArrays
from ..engine.objective import Joint
from ..inference.composition import Composition
from ..inference.laws import Marked, laws
from ..runtime.compiling import brief, fetched
from ..runtime.tracing import Trace, afresh
from .equations import Bound

_STATES = "recruits", "exploitation"  # terms that are marked, but hold no data


class Fitted(NamedTuple):
    """Data beside their prediction. `residual` is Pearson's for a multinomial, or else normal; NaN if not seen."""

    observed: np.ndarray
    predicted: np.ndarray
    residual: np.ndarray


def fitted_series(marked: Mapping[str, Marked], years: int) -> dict[str, Fitted]:
    """Give each marked observation that has a value a year, with NaN after its last."""
    return {
        name: Fitted(*(np.pad(1.0 * part, (0, years - len(part)), constant_values=np.nan) for part in fitted(each)))
        for name, each in marked.items()
        if each.law and each.value.ndim == 1 and len(each.value) <= years and name not in _STATES
    }


def fitted(marked: Marked) -> Fitted:
    (value, law, predicted), rng = marked, np.random.default_rng(0)
    assert law is not None
    if isinstance(law, Composition):
        return Fitted(value, law.shares.reshape(value.shape), law.pearson_residuals().reshape(value.shape))
    centre = law.centre if predicted is None else predicted
    return Fitted(value, np.full(value.shape, np.nan) if centre is None else centre, law.residuals(rng))


def pooled(by_draw: Sequence[Fitted]) -> Fitted:
    """Give the median prediction and residual over draws."""
    return Fitted(by_draw[0].observed, *np.median([each[1:] for each in by_draw], axis=0))


def composition_law(joint: Joint, p: Mapping[str, Any]) -> Any:
    """Give the distribution of the age samples, or None if the model does not mark them."""
    marked = laws(joint, p).get("composition")
    return marked and marked.law


def evaluate(function: Bound, joint: Joint, p: Mapping[str, Any]) -> np.ndarray:
    return evaluate_draws(function, joint, as_one_draw(dict(p)))[0]


def evaluate_draws(function: Bound, joint: Joint, draws: Mapping[str, Any]) -> Any:
    """Work out a function of `(p, data)` for each draw of the parameters, with a user's parts as they now are."""
    of_arrays: Any = OfArrays(function, joint.skeleton)
    if function.holds_users_code:
        with afresh():
            of_arrays = Trace(of_arrays, {name: each[0] for name, each in draws.items()}, joint.arrays)
    return fetched(_each_draw(of_arrays, dict(draws), joint.arrays))


@partial(brief, static=(0,))
def _each_draw(function: Any, draws: dict[str, Any], arrays: list[Any]) -> jax.Array:
    return jax.lax.map(lambda p: function(p, arrays), draws)
