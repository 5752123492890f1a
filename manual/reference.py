"""The references for the Python names and for the commands, as Markdown, from the docstrings and the help."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import typer

import alosa_jax as aj
from alosa_jax.cli.main import app

_SECTION = re.compile(r"^(Args|Attributes|Returns):\n((?:    .*\n?)+)", re.MULTILINE)
_HEADINGS = {"Args": "Argument", "Attributes": "Attribute"}


def public_names() -> dict[str, dict[str, Any]]:
    """By the heading under which each is listed."""
    names = {name: getattr(aj, name) for name in sorted(aj.__all__, key=str.lower)}
    return {
        "Functions": {name: each for name, each in names.items() if inspect.isfunction(each)},
        "Classes": {name: each for name, each in names.items() if inspect.isclass(each)},
        **{
            name.capitalize(): {f"{name}.{member}": getattr(module, member) for member in module.__all__}
            for name, module in names.items()
            if inspect.ismodule(module)
        },
    }


def members(kind: type) -> dict[str, Any]:
    """The methods and properties that this package gives it."""
    own = {name for base in kind.__mro__ if base.__module__.startswith("alosa_jax") for name in vars(base)}
    listed = {name: getattr(kind, name) for name in sorted(own) if name == "__call__" or not name.startswith("_")}
    return {
        name: each
        for name, each in listed.items()
        if inspect.isfunction(each) or isinstance(each, property | cached_property)
    }


def python_reference() -> str:
    lines = ["# Python reference", "Each name is reached as `aj.NAME`, after `import alosa_jax as aj`."]
    for heading, names in public_names().items():
        lines.append(f"## {heading}")
        for name, each in names.items():
            lines += [f"### {name}", *_entry(name, each)]
            for member, value in members(each).items() if inspect.isclass(each) else ():
                lines += [f"#### `{name}.{member}`", *_entry(member, value)]
    return "\n\n".join(lines)


def _entry(name: str, value: Any) -> Iterator[str]:
    text = inspect.getdoc(value) or ""
    if inspect.isfunction(value) or (inspect.isclass(value) and "Args:" in text):
        plain = [
            each.replace(annotation=each.empty)
            for each in inspect.signature(value).parameters.values()
            if each.name != "self"
        ]
        call = f"{name}{inspect.Signature(plain)}"
        yield (
            "```python\n"
            + re.sub(r"(.{60,85},) ", "\\1\n    ", re.sub(r"(=\([^()]{30})[^()]+\)", r"\1...)", call))
            + "\n```"
        )
    yield _SECTION.sub(_section, text)


def _section(match: re.Match[str]) -> str:
    items = [" ".join(item.split()) for item in re.split(r"\n(?=    \S)", match[2])]
    if match[1] == "Returns":
        return f"**Returns:** {' '.join(items)}\n"
    rows = [(", ".join(f"`{name}`" for name in names.split(", ")), text) for names, text in map(_parted, items)]
    return _table((_HEADINGS[match[1]], "Meaning"), rows) + "\n"


def _parted(item: str) -> tuple[str, str]:
    names, _, text = item.partition(": ")
    return names, text


def command_reference() -> str:
    lines = [
        "# Command reference",
        "`alosa COMMAND --help` prints the same. [Commands and output](output.md) says what each writes.",
    ]
    commands: Any = typer.main.get_command(app)
    for name, command in sorted(commands.commands.items()):
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        usage = " ".join(["alosa", name, *(each.name.upper() for each in arguments), "[OPTIONS]"])
        rows = [(_spelling(each), _default(each), each.help or "") for each in command.params]
        lines += [f"## {name}", command.help, f"```sh\n{usage}\n```", _table(("Argument", "Default", "Meaning"), rows)]
    return "\n\n".join(lines)


def _spelling(parameter: Any) -> str:
    is_argument = parameter.param_type_name == "argument"
    return ", ".join(
        f"`{each}`" for each in ([parameter.name.upper()] if is_argument else parameter.opts + parameter.secondary_opts)
    )


def _default(parameter: Any) -> str:
    if isinstance(parameter.show_default, str):
        return parameter.show_default
    value = parameter.default
    return (
        "required"
        if parameter.required
        else ""
        if value is None
        else ("off", "on")[value]
        if isinstance(value, bool)
        else str(value)
    )


def _table(headings: tuple[str, ...], rows: list[Any]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [headings, ["---"] * len(headings), *rows])
