"""Posterior draws by NUTS, started from a fit and checked before they are returned."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engine.identifiability import examine
from ..engine.layout import Layout
from ..engine.names import Names
from ..engine.objective import Joint
from ..engine.optimize import minimize
from ..engine.result import Fit, solution_of
from ..engine.transforms import unconstrain
from ..notices import Notice, Severity, announce, listing
from ..runtime.cores import blas_threads_for
from ..runtime.progress import if_slow, progress_bar
from .draws import Draws, imported_arviz

if TYPE_CHECKING:
    from .coordinates import Whitened

_AGREED, _ENOUGH = 1.01, 400  # R-hat, and effective draws (Vehtari et al. 2021)
_TELLING = 4000  # draws. Fewer may fail those limits merely by being few
_ASTRAY = 50  # on a log or logit scale, or in standard errors
_WARMUP = 500
_LEARNING = 16  # gradients that shape the coordinates, for each iteration of warm-up
_ATTEMPTS, _MOST_STEPS = 3, 5_000_000


class Sampling(NamedTuple):
    draws: int
    chains: int
    seed: int
    progress: bool | None


class Start(NamedTuple):
    """Where sampling begins: the density in the sampler's coordinates, and a rough centre and spread.

    `estimate` and `std_error` are on the natural scale, for each element of every parameter.
    """

    potential: "Whitened"
    layout: Layout
    names: Names
    estimate: np.ndarray
    std_error: np.ndarray
    description: str
    words: Mapping[str, str] = {}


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
        potential = warped(Whitened(*_approximation(fit)), leading, _LEARNING * warmup, seed)
    start = Start(potential, solution.layout, solution.names, *solution.flat[:2], fit.description)
    return draw_from(start, sampling, warmup, target_accept)


def draw_from(start: Start, sampling: Sampling, warmup: int, target_accept: float) -> Draws:
    """Run the chains and check them. If they narrowly fail, run them again."""
    from .nuts import run_chains

    (draws, chains, seed, progress), layout, names = sampling, start.layout, start.names
    labels, tuning = [_in_words(names.labels[i], start.words) for i in layout.element], _Tuning(target_accept, 1)
    for attempt in range(_ATTEMPTS):
        label = f"NUTS, {chains} chain{'s' * (chains > 1)}{', again' * bool(attempt)}"
        with progress_bar(label, chains * (warmup + draws * tuning.thin), progress) as advance:
            samples = run_chains(start.potential, len(names.labels), chains, warmup, draws, seed, advance, *tuning)
        used, mixed = tuning, _Mixing.of(samples.quantities[..., layout.element], samples.diverging, samples.n_steps)
        if (tuning := mixed.remedy(tuning)) == used:
            break

    stats = samples._asdict()
    quantities = stats.pop("quantities")
    held = {block.name for block in layout.blocks if not block.free}
    posterior = {name: value for name, value in names.unflatten(quantities).items() if name not in held}
    warnings = tuple(mixed.warnings(labels, _strayed(start, quantities[..., layout.element])))
    checks = mixed.figures() | used._asdict() | {"warnings": "\n".join(warnings), "seed": seed}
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


class _Tuning(NamedTuple):
    target_accept: float
    thin: int


class _Mixing(NamedTuple):
    """A run's diagnostics. The first three are by parameter, and the last two by chain and draw."""

    rhat: np.ndarray
    bulk: np.ndarray
    tail: np.ndarray
    diverging: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, draws: np.ndarray, diverging: np.ndarray, steps: np.ndarray) -> "_Mixing":
        from .mixing import mixing

        rhat, bulk, tail = mixing(draws)
        return cls(np.nan_to_num(rhat, nan=np.inf), np.nan_to_num(bulk), np.nan_to_num(tail), diverging, steps)

    @property
    def size(self) -> np.ndarray:
        return np.minimum(self.bulk, self.tail)

    @property
    def is_hopeless(self) -> bool:
        """Tell whether a run is long enough to judge, and too far from clean for more work to mend it."""
        return self.diverging.size >= _TELLING and (self.rhat.max() > 1.1 or self.diverging.mean() > 0.02)

    def remedy(self, tuning: _Tuning) -> _Tuning:
        """Ask for shorter steps after divergences, and longer chains for too few effective draws, if affordable."""
        shortfall = max(_ENOUGH / max(self.size.min(), 1), 1.01 * (self.rhat.max() > _AGREED))
        more = math.ceil(1.5 * shortfall) if shortfall > 1 else 1
        wanted = _Tuning(
            max(1 - (1 - tuning.target_accept) / 5, 0.99) if self.diverging.any() else tuning.target_accept,
            tuning.thin * more,
        )
        cost = self.steps.sum() * wanted.thin * (2 if self.diverging.any() else 1)
        return tuning if self.diverging.size < _TELLING or self.is_hopeless or cost > _MOST_STEPS else wanted

    def figures(self) -> dict[str, float]:
        figures = {"max_rhat": self.rhat.max(), "min_ess_bulk": self.bulk.min(), "min_ess_tail": self.tail.min()}
        return {name: float(value) for name, value in figures.items()} | {"divergences": int(self.diverging.sum())}

    def warnings(self, labels: list[str], strayed: np.ndarray) -> Iterator[Notice]:
        from .nuts import MAX_TREE_DEPTH

        rhat, size, advice = self.rhat, self.size, "" if self.is_hopeless else " Take more draws."
        if self.is_hopeless:
            fault = strayed if strayed.max() > _ASTRAY else 1 / np.maximum(size, 1)
            worst = [labels[i] for i in np.argsort(-fault) if 3 * fault[i] >= fault.max()]
            text = (
                f"The data leave {listing(worst, 5)} open: the posterior there is improper, or too ragged to sample, "
                "so do not use these draws. Give that a prior or bounds, fix it, or add data that bear on it."
            )
            yield Notice("posterior-open", Severity.SERIOUS, text)
        if poor := [labels[i] for i in np.argsort(-rhat) if rhat[i] > _AGREED]:
            text = f"The chains disagree: R-hat is above {_AGREED} for {listing(poor)} (up to {rhat.max():.3f})."
            yield Notice("chains-disagree", Severity.SAMPLING, text + advice)
        if poor := [labels[i] for i in np.argsort(size) if size[i] < _ENOUGH]:
            least = f"as few as {size.min():.0f}, where {_ENOUGH} are needed"
            text = f"Too few effective draws for {listing(poor)}: {least}."
            yield Notice("few-effective-draws", Severity.SAMPLING, text + advice)
        if self.diverging.any():
            text = (
                f"{self.diverging.sum()} of {self.diverging.size} draws diverged, so the sampler may have missed part "
                "of the posterior. See if another seed agrees. With your own model, raise target_accept or tighten "
                "the priors."
            )
            yield Notice("divergences", Severity.SAMPLING, text)
        if (share := np.mean(self.steps >= 2**MAX_TREE_DEPTH - 1)) > 0.05:
            text = f"{share:.0%} of draws hit the longest trajectory allowed. Check that the posterior is proper."
            yield Notice("max-tree-depth", Severity.SAMPLING, text)
