"""What the engine needs of a normal density that is given to a whole array."""

from typing import Any

import jax


class Field:
    """The base of the distributions in `aj.densities`. It has as much of NumPyro's interface as an `Observed` reads."""

    batch_shape: tuple[int, ...] = ()
    event_shape: tuple[int, ...]
    flat_rows = 0  # the first along the first axis, which have no density

    def log_prob(self, x: Any) -> jax.Array:
        raise NotImplementedError

    def scores(self, x: Any) -> jax.Array:
        """Give an array of x's shape that is independent and standard normal, but for the flat rows."""
        raise NotImplementedError

    def from_scores(self, z: jax.Array, x: Any) -> jax.Array:
        """Undo `scores`. The flat rows are taken from x."""
        raise NotImplementedError
