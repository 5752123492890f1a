"""MkDocs's hooks: the pages that the site has besides those in `docs`, and the typesetting of equations."""

import html
import re
import sys
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "manual"))

from reference import command_reference, python_reference  # noqa: E402

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_STYLE = """<style>
  math[display=block] { margin: 1em 0; font-size: 1.15em; overflow: auto hidden }
  .md-grid { max-width: 76rem }
  .md-typeset pre > code { white-space: pre-wrap }
  .md-typeset table:not([class]) th { min-width: 0 }
  td:first-child code { white-space: nowrap }
</style>"""


def on_files(files: Files, config: Any) -> Files:
    readme, changelog = (
        (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](") for name in ("README.md", "CHANGELOG.md")
    )
    readme = re.sub(r"\[(.*?)\]\(LICENSE\)", r"\1", readme).replace("](notebooks)", "](notebooks/1-margaree.md)")
    pages: dict[str, str | bytes] = {
        "index.md": readme,
        "CHANGELOG.md": changelog,
        "api.md": python_reference(),
        "commands.md": command_reference(),
    }
    for notebook in ROOT.glob("notebooks/*.ipynb"):
        text, resources = MarkdownExporter().from_filename(str(notebook), {"unique_key": notebook.stem})
        pages[f"notebooks/{notebook.stem}.md"] = text
        pages |= {f"notebooks/{name}": picture for name, picture in resources["outputs"].items()}
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Each abbreviation in the glossary shows its meaning under the pointer."""
    terms = re.findall(
        r"^\| ([A-Z]{3,}) \| (.*) \|$", (ROOT / "docs/glossary.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    return markdown + "\n\n" + "\n".join(f"*[{term}]: {meaning}" for term, meaning in terms)


def on_page_content(content: str, **_: Any) -> str:
    """As MathML, which a browser draws with no script and no network."""

    def typeset(match: re.Match[str]) -> str:
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return _EQUATION.sub(typeset, content)


def on_post_page(output: str, **_: Any) -> str:
    return output.replace("</head>", f"{_STYLE}</head>", 1)
