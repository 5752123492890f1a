"""The rules of the layout that import-linter cannot state."""

import ast
from collections import Counter
from pathlib import Path

import alosa_jax as aj

PACKAGE = Path(aj.__file__).parent
SOURCES = {path.relative_to(PACKAGE): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
PUBLIC_IN_PYTHON = {"_asdict", "_field_defaults", "_fields", "_replace", "_exit"}


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in PUBLIC_IN_PYTHON


def foreign_private_names(source):
    """Those that a module imports, reads or passes by keyword without having defined them."""
    nodes = list(ast.walk(ast.parse(source)))
    defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    defined |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    defined |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
    used = {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
    used |= {node.arg or "" for node in nodes if isinstance(node, ast.keyword)}
    used |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") != "self"}
    return sorted(filter(is_private, used - defined))


def test_no_module_reads_anothers_private_names():
    assert foreign_private_names("from a import _b\nc._d, self._e, f(_g=1)") == ["_b", "_d", "_g"]
    assert {str(path): names for path, source in SOURCES.items() if (names := foreign_private_names(source))} == {}


def test_no_folder_holds_much_of_the_source():
    lines = Counter()
    for path, source in SOURCES.items():
        lines[path.parts[0]] += source.count("\n")
    assert {folder: count for folder, count in lines.items() if count > 0.16 * lines.total()} == {}


def test_no_folder_hides_a_public_name():
    assert {path.parts[0] for path in SOURCES} & set(aj.__all__) == {"densities"}  # which is that folder
