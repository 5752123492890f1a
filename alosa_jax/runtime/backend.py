"""Options for XLA's code generator, which JAX has no way to give to one program.

The public way would set them for all the user's other programs too. So they are appended to the options of ours, as the
protocol buffer that those are. That takes a private function of JAX's, and only JAX 0.10 gains by it.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

_KEY = "backend_options"


def backend_options(chosen: Mapping[str, object]) -> dict[str, str]:
    """To go among a program's `compiler_options`."""
    _let_them_through()
    return {_KEY: " ".join(f"{name}={value}" for name, value in chosen.items())}


@cache
def _let_them_through() -> None:
    from jax._src import compiler

    usual: Any = compiler.get_compile_options

    def with_ours(*arguments: Any, **named: Any) -> Any:
        stated = dict(named.get("env_options_overrides") or {})
        if (ours := stated.pop(_KEY, None)) is None:
            return usual(*arguments, **named)
        made = usual(*arguments, **named | {"env_options_overrides": stated})
        entries = (_entry(*each.split(b"=")) for each in ours.encode().split())
        return type(made).ParseFromString(made.SerializeAsString() + b"".join(entries))

    compiler.get_compile_options = with_ours


def _entry(name: bytes, value: bytes) -> bytes:
    """Of executable_build_options.debug_options.xla_backend_extra_options."""
    return _field(3, _field(3, _field(500, _field(1, name) + _field(2, value))))


def _field(number: int, content: bytes) -> bytes:
    """For a number under 2,048 and fewer than 128 bytes."""
    tag = number << 3 | 2
    return bytes([tag, len(content)] if tag < 128 else [tag & 127 | 128, tag >> 7, len(content)]) + content
