"""Functions with the same values as a user's, whose operations are arranged to suit the use that is made of them."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Literal, jaxpr_as_fun
from jax.flatten_util import ravel_pytree

from .jaxprs import Address, all_outputs, opened, rewritten, runner

_MOST_INPUTS = 2000  # numbers, into a loop whose whole Jacobian is to be taken


def hoisted(f: Callable[[jax.Array], jax.Array], example: jax.Array) -> Callable[[jax.Array], jax.Array]:
    """Do now all that does not depend on f's argument, which a compiled loop would do again at every turn."""
    jaxpr = jax.make_jaxpr(f)(example)
    (argument,) = opened(jaxpr).invars[-1:]
    early: list[Any] = []
    late: list[Any] = []
    varying = {argument}
    for operation in opened(jaxpr).eqns:
        if varies := any(not isinstance(each, Literal) and each in varying for each in operation.invars):
            varying.update(operation.outvars)
        (late if varies else early).append(operation)
    read = [*(each for operation in late for each in operation.invars), *opened(jaxpr).outvars]
    known = list(dict.fromkeys(each for each in read if not isinstance(each, Literal) and each not in varying))
    body = opened(jaxpr).replace(eqns=early, outvars=known)
    values = jaxpr_as_fun(body if opened(jaxpr) is jaxpr else jaxpr.replace(jaxpr=body))(example)
    rest = jax.jit(runner(late, [*known, argument], opened(jaxpr).outvars))
    return lambda x: rest(*values, x)[0]


def reversible(f: Callable[[], Any]) -> Any:
    """Call `f()`, so that it has derivatives in reverse though it holds loops of unknown length.

    JAX can only differentiate such a loop forwards, so its whole Jacobian is taken in that way.
    """
    jaxpr, shapes = jax.make_jaxpr(f, return_shape=True)()
    return jax.tree.unflatten(jax.tree.structure(shapes), jaxpr_as_fun(rewritten(jaxpr, _by_its_jacobian))())


def _by_its_jacobian(_: Address, operation: Any) -> Callable[..., Any] | None:
    if operation.primitive.name != "while" or sum(each.aval.size for each in operation.invars) > _MOST_INPUTS:
        return None
    run = all_outputs(operation)
    loop = jax.custom_jvp(run)

    @loop.defjvp
    def _slopes(primals: Any, tangents: Any) -> Any:
        flat, unravel = ravel_pytree(_reals(primals))

        def of_flat(flat: jax.Array) -> Any:
            return _reals(
                run(*(own if real is None else real for own, real in zip(primals, unravel(flat), strict=True)))
            )

        values, move = loop(*primals), ravel_pytree(_reals(tangents))[0]
        pairs = zip(values, jax.jacfwd(of_flat)(flat), strict=True)
        return values, [
            np.zeros(each.shape, jax.dtypes.float0) if rows is None else rows @ move for each, rows in pairs
        ]

    return loop


def _reals(arrays: Any) -> list[Any]:
    return [each if jnp.issubdtype(each.dtype, jnp.floating) else None for each in arrays]
