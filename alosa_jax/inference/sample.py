"""Posterior draws by NUTS, started from a fit and checked before they are returned."""

from typing import Any

import jax
import numpy as np

from ..engine.identifiability import examine
from ..engine.objective import Joint
from ..engine.optimize import minimize
from ..engine.result import Fit, solution_of
from ..runtime.cores import blas_threads_for
from ..runtime.notices import announce, listing
from ..runtime.progress import progress_bar


def sample(
    fit: Fit,
    draws: int = 1000,
    chains: int = 4,
    seed: int = 0,
    *,
    warmup: int = 500,
    target_accept: float = 0.9,
    progress: bool | None = None,
) -> Any:
    """Sample the posterior of a fitted model, with chains side by side on the machine's cores.

    Priors are on the natural scale, and flat within the bounds where none is given. Random effects are sampled
    along with the rest, so the draws owe nothing to the Laplace approximation.

    Args:
        draws: Kept from each chain, after `warmup` more.
        target_accept: Raise it towards 1 if there are divergences.
        progress: Show a bar on standard error. By default, only in a terminal or a notebook.

    Returns:
        ArviZ's object. `posterior` has the estimated parameters and the derived quantities. In
        `sample_stats`, `lp` is the log-likelihood plus log priors, and `attrs` has `max_rhat`,
        `min_ess_bulk`, `min_ess_tail`, `divergences` and `warnings` (one a line).
    """
    from .draws import collect
    from .nuts import Whitened, run_chains

    for name, value, least in (("draws", draws, 10), ("chains", chains, 1), ("warmup", warmup, 0), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise ValueError(f"{name} must be a whole number, at least {least}; it is {value!r}.")
    if not 0 < target_accept < 1:
        raise ValueError(f"target_accept must be between 0 and 1; it is {target_accept}.")

    layout, names, potential = (
        solution_of(fit).layout,
        solution_of(fit).names,
        jax.device_put(Whitened(*_approximation(fit))),
    )
    with progress_bar(f"NUTS, {chains} chains", chains * (warmup + draws), progress) as advance:
        trace = run_chains(potential, chains, warmup, draws, target_accept, seed, advance)

    stats = trace._asdict()
    quantities = stats.pop("quantities")
    held = {block.name for block in layout.blocks if not block.free}
    posterior = {name: value for name, value in names.unflatten(quantities).items() if name not in held}
    result = collect(posterior, stats, names.dims, names.coords)
    labels = [names.labels[i] for i in layout.element]
    figures, warnings = _check(quantities[..., layout.element], labels, trace.diverging, trace.n_steps)
    result.sample_stats.attrs.update(figures, warnings="\n".join(warnings), seed=seed)
    result.posterior.attrs.update({"description": fit.description} if fit.description else {})
    announce(warnings)
    return result


def _approximation(fit: Fit) -> tuple[Joint, np.ndarray, Any]:
    """The density over x, and the centre and a square root of the covariance of a normal one that is close to it."""
    solution = solution_of(fit)
    layout, density = solution.layout.outer, solution.objective.with_jacobian()
    centre, root = solution.restart, np.zeros((0, 0))
    if centre.size:
        # With the Jacobian the mode is inside the bounds, even where the fit is on one.
        with blas_threads_for(len(centre)):
            mode = minimize(density, centre, np.ones(len(centre), bool), layout)
            centre, density = mode.x, mode.readied
            verdict = examine(density, mode, layout.bounded)
        if verdict is None or verdict.root.shape[1] < len(centre):
            raise ValueError(
                "The posterior has no peak, so it is probably improper and draws would mean nothing. Give bounds "
                f"or priors to the parameters that the data do not determine. {' '.join(fit.warnings)}".strip()
            )
        root = verdict.root
    if not solution.layout.random.any():
        return density.joint, centre, root

    # The joint density's own peak is no guide, since it lies where the effects' variance is zero.
    joint_root = density.joint_root(centre, root)
    return density.joint, joint_root.centre(), joint_root


def _check(
    draws: np.ndarray, labels: list[str], diverging: np.ndarray, steps: np.ndarray
) -> tuple[dict[str, float], list[str]]:
    """The limits are those of Vehtari et al. (2021): R-hat 1.01, and 400 effective draws."""
    from .draws import mixing
    from .nuts import MAX_TREE_DEPTH

    rhat, bulk, tail = mixing(draws)
    rhat, bulk, tail = np.nan_to_num(rhat, nan=np.inf), np.nan_to_num(bulk), np.nan_to_num(tail)
    size, divergences = np.minimum(bulk, tail), int(diverging.sum())
    warnings = []
    if poor := [labels[i] for i in np.argsort(-rhat) if rhat[i] > 1.01]:
        warnings.append(
            f"The chains disagree: R-hat is above 1.01 for {listing(poor)} (up to {rhat.max():.3f}). "
            "Take more draws, and check that the posterior is proper."
        )
    if poor := [labels[i] for i in np.argsort(size) if size[i] < 400]:
        warnings.append(
            f"Too few effective draws for {listing(poor)}: as few as {size.min():.0f}, where 400 are needed. "
            "Take more draws."
        )
    if divergences:
        warnings.append(
            f"{divergences} of {diverging.size} draws diverged, so the sampler may have missed part of the "
            "posterior. See if another seed agrees. With your own model, raise target_accept or tighten the priors."
        )
    if (share := np.mean(steps >= 2**MAX_TREE_DEPTH - 1)) > 0.05:
        warnings.append(f"{share:.0%} of draws hit the longest trajectory allowed. Check that the posterior is proper.")
    figures = {"max_rhat": rhat.max(), "min_ess_bulk": bulk.min(), "min_ess_tail": tail.min()}
    return {name: float(value) for name, value in figures.items()} | {"divergences": divergences}, warnings
