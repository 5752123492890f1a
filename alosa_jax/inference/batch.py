"""Many problems of one model, each solved with its standard errors.

Small ones are solved together, as the rows of one `vmap`: by BFGS (Nocedal and Wright 2006, Algorithm 6.1) in the
coordinates that the fit's Hessian whitens, and then by differences of the gradient. That serves for a minimum that is
plainly well determined. Any other is left to the search of a single fit, which can name what is wrong with it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ..engine.curvature import WEAK, Curvature, is_modest
from ..engine.descent import C1, ROUNDING
from ..engine.fit import akaike, summarise
from ..engine.identifiability import Verdict
from ..engine.laplace.marginal import Marginal
from ..engine.minimum import AIM, Minimum
from ..engine.objective import Objective, Report, values_of
from ..engine.result import Deferred, Fit, Solution, assembled, solution_of
from ..engine.stored import Outcome
from ..engine.uncertainty import Status, Uncertainty
from ..matrices.blocks import SMALL
from ..runtime.compiling import compiled, fetched
from ..runtime.parallel import raise_if_cancelled
from .refit import Problem

ROWS = 128
_MOST_PARAMETERS, _MOST_NUMBERS = 40, 20_000  # of a small problem: those that are not random, and all its arrays
_FEWEST = 32  # problems, that repay the compiling
_STEPS = 60
_FAR = 8.0  # on a log or logit scale, from where a parameter is probably on its way to a bound
_NUDGE = 1e-4  # standard errors, for the Hessian


def solve_all(problems: Sequence[Problem], aim: float = AIM) -> list[Fit]:
    """Solve problems that differ only in their arrays, each to within that many standard errors."""
    if not problems:
        return []
    first = problems[0]
    if not _are_worth_batching(problems):
        return first.parallel_map(lambda each: each.solve_with_errors(aim), problems)
    leaves = [jax.tree.leaves(each.objective.joint) for each in problems]
    varying = tuple(place for place, leaf in enumerate(leaves[0]) if any(row[place] is not leaf for row in leaves))

    def chunk(start: int) -> list[Fit]:
        rows = np.minimum(np.arange(start, start + ROWS), len(problems) - 1)
        stacked = [np.stack([leaves[row][place] for row in rows]) for place in varying]
        return _solved(problems[start : start + ROWS], _Rows(first.objective, stacked), varying, aim)

    return [fit for fits in first.parallel_map(chunk, range(0, len(problems), ROWS)) for fit in fits]


def _are_worth_batching(problems: Sequence[Problem]) -> bool:
    first = problems[0]
    numbers = sum(np.size(each) for each in jax.tree.leaves(first.objective.joint))
    is_small = 0 < len(first.x) <= _MOST_PARAMETERS and numbers <= _MOST_NUMBERS
    return is_small and len(problems) >= _FEWEST and all(each.active.all() for each in problems)


class _Rows(NamedTuple):
    """An objective, and by row those leaves of its `Joint` that differ."""

    objective: Objective
    leaves: list[Any]

    def each(self, varying: tuple[int, ...], work: Callable[[Any, jax.Array], Any], modes: Any, x: jax.Array) -> Any:
        """Call `work` with each row's objective and x. It goes row by row where `vmap` would hand LAPACK a stack."""
        leaves, tree = jax.tree.flatten(self.objective.joint)

        def one(row: Any) -> Any:
            own, mode, x = row
            changed = dict(zip(varying, own, strict=True))
            objective: Any = self.objective.with_joint(
                jax.tree.unflatten(tree, starmap(changed.get, enumerate(leaves)))
            )
            return work(objective if mode is None else replace(objective, start=mode), x)

        is_wide = isinstance(self.objective, Marginal) and self.objective.sparsity.ordering.width > SMALL
        rows = self.leaves, modes, x
        return (
            jax.lax.map(one, rows) if is_wide or self.objective.joint.functions.factor_a_matrix else jax.vmap(one)(rows)
        )


class _Ends(NamedTuple):
    """Where each row's search ended. `root` is that of the covariance of x, and `distance` is as in `Minimum`."""

    modes: Any
    x: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray
    root: np.ndarray
    distance: np.ndarray


def _solved(problems: Sequence[Problem], rows: _Rows, varying: tuple[int, ...], aim: float) -> list[Fit]:
    first, starts = problems[0], np.array([problems[min(row, len(problems) - 1)].x for row in range(ROWS)])
    with np.errstate(all="ignore"):
        ends = _ends(partial(_evaluate, rows, varying), starts, first, aim)
        reports, has_its_pattern = fetched(_reports(rows, varying, ends.modes, ends.x))
        errors = np.linalg.norm(carried := reports.slopes.mT @ ends.root, axis=2)
    is_plain, model, own = (ends.distance < aim) & has_its_pattern, first.fit.model, solution_of(first.fit)
    is_simple = ((errors > 0) & np.isfinite(errors + reports.values)).all(axis=1) & (ends.modes is None)
    estimated, none = np.full(errors.shape[1], Status.ESTIMATED.value), np.zeros(errors.shape[1])
    max_gradient, values = np.abs(ends.gradient).max(axis=1).tolist(), ends.value.tolist()

    def whole(row: int) -> Fit:
        end, report = jax.tree.map(lambda each: each[row], (ends, reports))
        objective: Any = problems[row].objective
        objective, zeros = objective if end.modes is None else replace(objective, start=end.modes), 0 * end.x
        curvature = Curvature(end.root, zeros + 1, np.diagonal(end.hessian) ** -0.5)
        minimum = Minimum(end.x, values[row], end.gradient, end.hessian, zeros, curvature, end.distance, (), objective)
        verdict = Verdict(end.root, end.root[:, :0], zeros, curvature.scale, end.root[:, :0])
        return summarise(
            model, problems[row].data, objective, minimum._replace(report=report, verdict=verdict), own.names
        )

    def simple(row: int) -> Fit:
        """Give the same sooner, where every quantity has a standard error that comes from x alone."""
        flat = Uncertainty(reports.values[row], errors[row], estimated, carried[row], none)
        terms, aic = {name: float(each[row]) for name, each in reports.terms.items()}, akaike(values[row], first.x)
        outcome = Outcome(values[row], terms, True, max_gradient[row], (), description, aic)
        return assembled(model, problems[row].data, own.names, flat, outcome, Deferred(None, partial(solution, row)))

    def solution(row: int) -> Solution:
        return solution_of(whole(row))

    description = model.description
    return [
        (simple if is_simple[row] else whole)(row) if is_plain[row] else each.solve_with_errors(aim)
        for row, each in enumerate(problems)
    ]


def _ends(evaluate: Any, starts: np.ndarray, problem: Problem, aim: float) -> _Ends:
    """Search, and take the Hessians. A minimum that is in any doubt is given an infinite distance."""
    start, basis = getattr(problem.objective, "start", None), problem.basis
    modes = jax.tree.map(lambda each: np.broadcast_to(each, (ROWS, *np.shape(each))), start)
    modes, x, value, gradient = _descend(evaluate, modes, starts, problem, aim)
    ahead, behind = (
        np.stack([evaluate(modes, x + nudge * along)[2] for along in basis.T], 1) for nudge in (_NUDGE, -_NUDGE)
    )
    hessian = np.linalg.inv(basis).T @ (ahead - behind) / (2 * _NUDGE)
    hessian = (hessian + hessian.mT) / 2
    scale = np.abs(np.diagonal(hessian, 0, 1, 2))[..., None] ** -0.5
    strength, vectors = np.linalg.eigh(np.nan_to_num(hessian * scale * scale.mT, posinf=0, neginf=0))
    root = scale * vectors / np.sqrt(strength)[:, None]
    modest = is_modest(np.square(root).sum(axis=2), x, problem.layout.bounded)
    distance = np.linalg.norm(np.einsum("ri,rij->rj", gradient, root), axis=1)
    is_firm = modest.all(axis=1) & (strength[:, 0] > 100 * WEAK)
    return _Ends(modes, x, value, gradient, hessian, root, np.where(is_firm, distance, np.inf))


def _descend(evaluate: Any, modes: Any, x: np.ndarray, problem: Problem, aim: float) -> tuple[Any, ...]:
    """Search from each row of x. A row whose step fails tries a shorter one while the others go on."""
    basis, layout, start, eye = problem.basis, problem.layout, x, np.eye(x.shape[1])
    here = (*fetched(evaluate(modes, x)), x)
    inverse, length = np.tile(eye, (len(x), 1, 1)), np.ones(len(x))
    for _ in range(_STEPS):
        raise_if_cancelled()
        modes, value, gradient, x = here
        step = -np.einsum("rij,rj->ri", inverse, g := gradient @ basis)
        is_near = (np.abs(x - start)[:, layout.bounded] < _FAR).all(axis=1)
        if not (going := is_near & (-np.sum(g * step, axis=1) > (aim / 5) ** 2) & (length > 1e-6)).any():
            break
        step /= np.maximum(np.abs(step @ basis.T / np.minimum(layout.max_step / 2, 1 + np.abs(x))).max(axis=1), 1)[
            :, None
        ]
        step = np.where(going[:, None], step * length[:, None], 0.0)
        there = (*fetched(evaluate(modes, moved := x + step @ basis.T)), moved)
        slope, change = np.sum(g * step, axis=1), there[2] @ basis - g
        lower = going & (there[1] <= value + C1 * slope + ROUNDING * np.abs(value)) & np.isfinite(change).all(axis=1)
        rho = np.where(lower & ((curved := np.sum(step * change, axis=1)) > 0), 1 / curved, 0.0)[:, None, None]
        keep = eye - rho * step[..., None] * np.where(lower[:, None], change, 0.0)[:, None]
        inverse = keep @ inverse @ keep.mT + rho * step[..., None] * step[:, None]
        here = jax.tree.map(lambda new, old, lower=lower: np.where(lower, new.T, old.T).T, there, here)
        length = np.where(lower, 1.0, length / 4)
    return here[0], here[3], here[1], here[2]


@partial(compiled, static=(1,))
def _evaluate(rows: _Rows, varying: tuple[int, ...], modes: Any, x: jax.Array) -> tuple[Any, jax.Array, jax.Array]:
    return rows.each(varying, lambda objective, x: objective.traced_point(x), modes, x)


@partial(compiled, static=(1,))
def _reports(rows: _Rows, varying: tuple[int, ...], modes: Any, x: jax.Array) -> tuple[Report, jax.Array]:
    """Give each row's report, and whether its effects interact only where those of the fit do."""

    def one(objective: Any, x: jax.Array) -> tuple[Report, Any]:
        around, has_its_pattern = objective, jnp.array(True)
        if isinstance(objective, Marginal):
            around = objective.at_its_start()
            has_its_pattern = around.undoes_its_hessian(x)
        report = values_of.__wrapped__(around, x)
        return report._replace(slopes=jax.jacfwd(around.flat_quantities)(x).T), has_its_pattern

    return rows.each(varying, one, modes, x)
