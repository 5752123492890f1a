"""Builds the manual as a site with Zensical, from the pages in `docs` and those that are made here."""

import html
import re
import shutil
import subprocess
import sys

from examples import ROOT
from latex2mathml.converter import convert
from nbconvert import MarkdownExporter
from reference import command_reference, python_reference

SOURCE, SITE = ROOT / "build" / "manual", ROOT / "site"
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_STYLE = """<style>
  math[display=block] { margin: .6em 0; padding: .3em 0; font-size: 1.15em; overflow: auto hidden }
  .md-grid { max-width: 76rem }
  .md-typeset pre > code { white-space: pre-wrap }
  .md-typeset table:not([class]) th { min-width: 0 }
  td:first-child code { white-space: nowrap }
</style>"""


def further_pages() -> dict[str, str | bytes]:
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
    return pages


def abbreviations() -> str:
    """Each one in the glossary shows its meaning under the pointer."""
    terms = re.findall(r"^\| ([A-Z]{3,}) \| (.*) \|$", (ROOT / "docs/glossary.md").read_text("utf-8"), re.MULTILINE)
    return "\n\n" + "\n".join(f"*[{term}]: {meaning}" for term, meaning in terms)


def typeset(match: re.Match[str]) -> str:
    """As MathML, which a browser draws with no script and no network."""
    return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")


def main() -> None:
    shutil.rmtree(SOURCE, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE)
    for name, content in further_pages().items():
        (SOURCE / name).parent.mkdir(exist_ok=True)
        (SOURCE / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    for page in SOURCE.rglob("*.md"):
        page.write_text(page.read_text("utf-8") + abbreviations(), "utf-8")
    subprocess.run([sys.executable, "-m", "zensical", "build", "--clean", "--strict"], cwd=ROOT, check=True)
    for page in SITE.rglob("*.html"):
        text = _EQUATION.sub(typeset, page.read_text("utf-8"))
        page.write_text(text.replace("</head>", f"{_STYLE}</head>", 1), "utf-8")


if __name__ == "__main__":
    main()
