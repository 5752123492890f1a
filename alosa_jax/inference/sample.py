"""Posterior draws by NUTS, started from a fit and checked before they are returned."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engine.identifiability import examine
from ..engine.layout import Layout
from ..engine.names import Names
from ..engine.objective import Joint
from ..engine.optimize import minimize
from ..engine.result import Fit, solution_of
from ..engine.transforms import unconstrain
from ..notices import announce
from ..runtime.cores import blas_threads_for
from ..runtime.progress import if_slow, progress_bar
from .convergence import Mixing, Tuning
from .draws import Draws, imported_arviz

if TYPE_CHECKING:
    from .chains import Samples
    from .coordinates import Whitened

_WARMUP = 500
_LEARNING = 16  # gradients that shape the coordinates, for each iteration of warm-up
_ATTEMPTS = 3


class Sampling(NamedTuple):
    draws: int
    chains: int
    seed: int
    progress: bool | None


class Start(NamedTuple):
    """Where sampling begins: the density in the sampler's coordinates, and a rough centre and spread.

    `estimate` and `std_error` are on the natural scale, for each element of every parameter. `words` name the
    parameters in warnings. A posterior `is_proper` for certain if every parameter has a proper prior.
    """

    potential: "Whitened"
    seed: int
    layout: Layout
    names: Names
    estimate: np.ndarray
    std_error: np.ndarray
    description: str
    words: Mapping[str, str] = {}
    is_proper: bool = False


def sample(
    fit: Fit,
    draws: int = 1000,
    chains: int = 4,
    seed: int = 0,
    *,
    warmup: int = _WARMUP,
    target_accept: float = 0.9,
    progress: bool | None = None,
) -> Any:
    """Sample the posterior of a fitted model, with chains side by side on the machine's cores.

    Priors are on the natural scale, and flat within the bounds where none is given. Random effects are sampled
    along with the rest, so the draws owe nothing to the Laplace approximation.

    A run of 4,000 draws or more that narrowly fails its checks is repeated, at most twice: with shorter steps if any
    diverged, and with longer chains that are thinned if too few were effective.

    Args:
        fit: The result of `fit`.
        chains: How many independent chains to run.
        warmup: The iterations in which each chain tunes itself. They are not kept.
        seed: Sets the random numbers. The same seed gives the same result.
        draws: How many to keep from each chain.
        target_accept: Raise it towards 1 if there are divergences.
        progress: Show a bar on standard error. By default, only in a terminal or a notebook.

    Returns:
        ArviZ's object. `posterior` has the estimated parameters and the derived quantities. In
        `sample_stats`, `lp` is the log-likelihood plus log priors, and `attrs` has `max_rhat`,
        `min_ess_bulk`, `min_ess_tail`, `divergences`, `warnings` (one a line), and the
        `target_accept` and `thin` that were used.
    """
    imported_arviz()  # now, so that a failure loses no draws
    drawn = draw(fit, Sampling(draws, chains, seed, progress), warmup, target_accept)
    announce(drawn.warnings)
    return drawn.for_users()


def draw(fit: Fit, sampling: Sampling, warmup: int = _WARMUP, target_accept: float = 0.9) -> Draws:
    """Sample as `sample` does, but with no ArviZ, and raise no warning."""
    from .coordinates import Whitened, warped

    draws, chains, seed, _ = sampling
    for name, value, least in (("draws", draws, 10), ("chains", chains, 1), ("warmup", warmup, 0), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise ValueError(f"{name} must be a whole number, at least {least}; it is {value!r}.")
    if not 0 < target_accept < 1:
        raise ValueError(f"target_accept must be between 0 and 1; it is {target_accept}.")

    solution = solution_of(fit)
    with if_slow("Shaping the sampler's coordinates"):
        leading = len(solution.restart) * bool(solution.effects)
        (potential,) = warped([Whitened(*_approximation(fit))], leading, _LEARNING * warmup, [seed])
    start = Start(potential, seed, solution.layout, solution.names, *solution.flat[:2], fit.description)
    return draw_from([start], sampling, warmup, target_accept)[0]


def draw_from(
    starts: Sequence[Start], sampling: Sampling, warmup: int, target_accept: float, shares_steps: bool = False
) -> list[Draws]:
    """Run the chains of each posterior, from its own seed, and check them. Run a narrow failure again, by NUTS."""
    from .chains import Run, run_chains
    from .kernels import Sampler

    (draws, chains, _, progress), drawn = sampling, dict[int, Draws]()
    tunings = dict.fromkeys(range(len(starts)), Tuning(target_accept, 1))  # of those that have yet to pass
    for attempt in range(_ATTEMPTS):
        label = f"NUTS, {chains} chain{'s' * (chains > 1)}{', again' * bool(attempt)}"
        runs = [Run(starts[i].potential, len(starts[i].names.labels), starts[i].seed, *tunings[i]) for i in tunings]
        with progress_bar(label, chains * sum(warmup + draws * each.thin for each in runs), progress) as advance:
            sampled = run_chains(runs, chains, Sampler(warmup, shares_steps and not attempt), draws, advance)
        measured = Mixing.of(sampled, [starts[i].layout.element for i in tunings])
        for (place, tuning), samples, mixed in zip(list(tunings.items()), sampled, measured, strict=True):
            drawn[place] = as_draws(starts[place], samples, mixed, tuning)
            tunings[place] = mixed.remedy(tuning, starts[place].is_proper)
            if tunings[place] == tuning:
                del tunings[place]
        if not tunings:
            break
    return [drawn[place] for place in range(len(starts))]


def as_draws(start: Start, samples: "Samples", mixed: Mixing, tuning: Tuning, varying: Collection[str] = ()) -> Draws:
    """Name the samples, and judge them. Parameters that are held are left out, unless they were `varying` even so."""
    layout, names, stats = start.layout, start.names, samples._asdict()
    quantities, held = stats.pop("quantities"), {block.name for block in layout.blocks if not block.free} - {*varying}
    posterior = {name: value for name, value in names.unflatten(quantities).items() if name not in held}
    labels = [_in_words(names.labels[i], start.words) for i in layout.element]
    strayed = None if start.is_proper else _strayed(start, quantities[..., layout.element])
    warnings = tuple(mixed.warnings(labels, strayed))
    checks = mixed.figures() | tuning._asdict() | {"warnings": "\n".join(warnings), "seed": start.seed}
    about = {"description": start.description} if start.description else {}
    return Draws(posterior, stats, names.dims, names.coords, about, checks, warnings)


def _in_words(label: str, words: Mapping[str, str]) -> str:
    name, _, element = label.partition("[")
    return words[name] + f" ({element[:-1]})" * bool(element) if name in words else label


def _approximation(fit: Fit) -> tuple[Joint, np.ndarray, Any]:
    """Give the density over x, and the centre and a root of the covariance of a normal one that is close to it."""
    solution = solution_of(fit)
    layout, density = solution.layout.outer, solution.objective.with_jacobian()
    centre, root = solution.restart, np.zeros((0, 0))
    if centre.size:
        # With the Jacobian the mode is inside the bounds, even where the fit is on one.
        with blas_threads_for(len(centre)):
            mode = minimize(density, centre, np.ones(len(centre), bool), layout)
            centre, density = mode.x, mode.function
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


def _strayed(start: Start, draws: np.ndarray) -> np.ndarray:
    """Measure how far each parameter's draws get from its estimate, which is vast where the posterior is left open."""
    layout = start.layout
    values = np.array([start.estimate[layout.element], draws.min(axis=(0, 1)), draws.max(axis=(0, 1))])
    x = unconstrain(values, layout.lower, layout.upper)
    typical = np.where(layout.bounded, 1.0, np.fmax(start.std_error[layout.element], 1e-300))
    return np.ptp(np.where(layout.bounded, x.clip(-1e3, 1e3), x), axis=0) / typical
