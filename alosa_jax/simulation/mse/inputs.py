"""Control rules as a user states them."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ...files.errors import InputError
from ...files.options import check_choice, listed, number

if TYPE_CHECKING:
    from .rules import OwnRule

RULES = "none", "step:0.25", "proportional:0.5"
ASSESSED = "advice", "target"  # the rules that follow an assessment
_USUAL_CHANGE = {"none": 0.0, "step": 0.25, "proportional": 0.5} | dict.fromkeys(ASSESSED, 0.0)


class StatedRule(NamedTuple):
    kind: str | Callable[..., Any]
    change: float = 0.0


def read_rules(stated: Any, assess: bool) -> dict[str, StatedRule]:
    """Read the rules by name. One with no name is known by its text, or by its function's.

    To `assess` adds the assessment's rules, unless one of them is stated.
    """
    rules = listed("rule", stated.values() if isinstance(stated, Mapping) else stated, 20)
    names = stated if isinstance(stated, Mapping) else [getattr(rule, "__name__", rule) for rule in rules]
    found = {str(name): _read(rule) for name, rule in zip(names, rules, strict=True)}
    if len(found) < len(rules):
        raise InputError("Two rules have the same name. Give each once, or give a mapping from names to rules.")
    if (named := [name for name, each in found.items() if each.kind in ASSESSED]) and not assess:
        raise InputError(f"The rule {named[0]} follows an assessment. Add --assess, or in Python assess=True.")
    return {name: StatedRule(name) for name in ASSESSED if assess and not named} | found


def compile_rules(rules: Mapping[str, StatedRule]) -> tuple[dict[str, int], tuple["OwnRule", ...]]:
    """Give each rule's number in a `Strategy`, and the user's own rules."""
    from .rules import BUILT_IN, OwnRule

    numbered: dict[str, int] = {}
    own: list[OwnRule] = []
    for name, (kind, _) in rules.items():
        kind = "none" if kind in ASSESSED else kind
        numbered[name] = BUILT_IN.index(kind) if isinstance(kind, str) else len(BUILT_IN) + len(own)
        try:
            own += [] if isinstance(kind, str) else [OwnRule.of(kind)]
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The rule {name} cannot be compiled ({str(error).partition(chr(10))[0]}). Write it as "
                "rule(u, u_estimate), giving one rate, in jax.numpy: jnp.where for if, and jnp.minimum for min."
            ) from None
    return numbered, tuple(own)


def _read(rule: Any) -> StatedRule:
    if callable(rule):
        return StatedRule(rule)
    kind, colon, size = str(rule).partition(":")
    check_choice("rule", kind, *_USUAL_CHANGE)
    if not colon:
        return StatedRule(kind, _USUAL_CHANGE[kind])
    if kind in ASSESSED:
        raise InputError(f"rule is {rule!r}, but an assessment sets the rate itself. Write {kind} alone.")
    try:
        change = float(size)
    except ValueError:
        raise InputError(f"rule is {rule!r}. Give the change in effort as a share, such as step:0.25.") from None
    return StatedRule(kind, number(f"The change in effort of {rule}", change, 0.01, 0.95))
