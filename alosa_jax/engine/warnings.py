"""What went wrong in a fit, and what to try."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..notices import Notice, Severity, listing
from .minimum import Minimum
from .names import Names
from .uncertainty import Status, Uncertainty


def of_failure(minimum: Minimum, components: Mapping[str, float], labels: list[str]) -> Notice:
    """Say why a search ended at no minimum."""
    if not np.isfinite(components.get("laplace", 0.0)):
        text = (
            "The random effects have no mode at the starting values. Check that each has a density in the "
            "log-likelihood, and that the data hold no NaN."
        )
        return Notice("effects-have-no-mode", Severity.SERIOUS, text)
    if broken := [name for name, term in components.items() if not np.isfinite(term)]:
        text = (
            f"The fit could not start: {listing(broken)} is not finite at the starting values. "
            "Check the data for NaN or for values that their distribution cannot take, such as a negative count. "
            "Check the starts and bounds too."
        )
        return Notice("could-not-start", Severity.SERIOUS, text)
    if minimum.curvature is None:
        bad = ~np.isfinite(minimum.gradient) | ~np.isfinite(np.diagonal(minimum.hessian))
        text = (
            f"The fit stopped where the derivatives for {listing([labels[i] for i in np.flatnonzero(bad)])} "
            "are not finite. Add bounds, or look for NaN or a logarithm of 0 inside a jnp.where."
        )
        return Notice("derivatives-not-finite", Severity.SERIOUS, text)
    worst = int(np.argmax(np.abs(minimum.gradient) * minimum.curvature.scale))
    text = (
        f"The fit did not converge: the gradient for {labels[worst]} is still {minimum.gradient[worst]:.3g}. "
        "The values shown are not estimates. Try other starts, phases or bounds, and check that the "
        "likelihood is smooth and has a maximum."
    )
    return Notice("not-converged", Severity.SERIOUS, text)


def of_estimates(flat: Uncertainty, names: Names, free: np.ndarray) -> Iterator[Notice]:
    """Name the values that have no standard error, and say why."""

    def those(status: Status, among: np.ndarray = free, values: bool = False) -> str:
        rows = among[flat.status[among] == status]
        return listing([names.labels[i] + (f" = {flat.estimate[i]:g}" if values else "") for i in rows])

    if labels := those(Status.NOT_DETERMINED):
        text = (
            f"The data do not determine {labels}: the likelihood has no peak there, as when a parameter "
            "is unused or several enter only in combination. Fix one of them, give it a prior, or add data."
        )
        yield Notice("not-determined", Severity.SERIOUS, text)
    if labels := those(Status.UNBOUNDED, values=True):
        text = (
            f"Unbounded: the likelihood keeps rising towards {labels}. "
            "Use a profile for the other limit, or give a bound or a prior."
        )
        yield Notice("unbounded", Severity.SERIOUS, text)
    if labels := those(Status.AT_BOUND, values=True):
        text = (
            f"On a bound: {labels}. There is no standard error for it, and the others "
            "treat it as known. Use a profile for its interval, or widen the bound."
        )
        yield Notice("at-bound", Severity.SERIOUS, text)
    if labels := those(Status.UNDEFINED, np.arange(len(flat.status))):
        text = f"No finite value or derivative at the estimates for {labels}. Check its formula."
        yield Notice("undefined-quantity", Severity.NOTE, text)
