"""What went wrong in a fit, and what to try."""

from collections.abc import Mapping

import numpy as np

from ..notices import listing
from .names import Names
from .optimize import Minimum
from .uncertainty import Status, Uncertainty


def of_failure(minimum: Minimum, components: Mapping[str, float], labels: list[str]) -> str:
    if not np.isfinite(components.get("laplace", 0.0)):
        return (
            "The random effects have no mode at the starting values. Check that each has a density in the "
            "log-likelihood, and that the data hold no NaN."
        )
    if broken := [name for name, term in components.items() if not np.isfinite(term)]:
        return (
            f"The fit could not start: {listing(broken)} is not finite at the starting values. "
            "Check the data for NaN or for values that their distribution cannot take, such as a negative count. "
            "Check the starts and bounds too."
        )
    if minimum.curvature is None:
        bad = ~np.isfinite(minimum.gradient) | ~np.isfinite(np.diagonal(minimum.hessian))
        return (
            f"The fit stopped where the derivatives for {listing([labels[i] for i in np.flatnonzero(bad)])} "
            "are not finite. Add bounds, or look for NaN or a logarithm of 0 inside a jnp.where."
        )
    worst = int(np.argmax(np.abs(minimum.gradient) * minimum.curvature.scale))
    return (
        f"The fit did not converge: the gradient for {labels[worst]} is still {minimum.gradient[worst]:.3g}. "
        "The values shown are not estimates. Try other starts, phases or bounds, and check that the "
        "likelihood is smooth and has a maximum."
    )


def of_estimates(flat: Uncertainty, names: Names, free: np.ndarray) -> list[str]:
    def those(status: Status, among: np.ndarray = free) -> list[int]:
        return among[flat.status[among] == status].tolist()

    def labels(rows: list[int], values: bool = False) -> str:
        return listing([names.labels[i] + (f" = {flat.estimate[i]:g}" if values else "") for i in rows])

    warnings = []
    if rows := those(Status.NOT_DETERMINED):
        warnings.append(
            f"The data do not determine {labels(rows)}: the likelihood has no peak there, as when a parameter "
            "is unused or several enter only in combination. Fix one of them, give it a prior, or add data."
        )
    if rows := those(Status.UNBOUNDED):
        warnings.append(
            f"Unbounded: the likelihood keeps rising towards {labels(rows, values=True)}. "
            "Use a profile for the other limit, or give a bound or a prior."
        )
    if rows := those(Status.AT_BOUND):
        warnings.append(
            f"On a bound: {labels(rows, values=True)}. There is no standard error for it, and the others "
            "treat it as known. Use a profile for its interval, or widen the bound."
        )
    if rows := those(Status.UNDEFINED, np.arange(len(flat.status))):
        warnings.append(f"No finite value or derivative at the estimates for {labels(rows)}. Check its formula.")
    return warnings
