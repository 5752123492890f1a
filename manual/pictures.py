"""Makes again every picture that the manual shows, and the notebooks' outputs. Give names to make only some.

A picture `pictures/PAGE/NAME` is the file of that name which the examples on that page write. Where they write no such
file, it is a screenshot of the web page, or of the folder's web page, that has its name.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
from examples import PAGES, ROOT, examples
from nbclient import NotebookClient

PICTURES = ROOT / "docs" / "pictures"
_HEIGHTS = {"report": 1030, "trend": 604, "many": 900, "region": 1080}  # of a screenshot, in pixels


def shown() -> dict[str, set[str]]:
    """The names of the pictures, by the page that makes them."""
    text, names = "".join(path.read_text(encoding="utf-8") for path in PAGES.values()), dict[str, set[str]]()
    for page, name in re.findall(r"pictures/([\w-]+)/([\w.-]+)\)", text):
        names.setdefault(page, set()).add(name)
    return names


def from_examples(page: str, names: set[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        session = {"__name__": "__main__"}
        for example in examples(f"{page}.md"):
            if isinstance(example, str):
                exec(example, session)
            else:
                subprocess.run([sys.executable, "-m", "alosa_jax", *example], check=True)
            names = {name for name in names if not taken(PICTURES / page / name)}
    assert not names, f"{page} does not make {names}"


def taken(picture: Path) -> bool:
    """As soon as it is there, since a later example may write over it."""
    pages = [*Path().rglob(f"{picture.stem}.html"), *Path().glob(f"{picture.stem}/*.html")]
    if written := next(Path().rglob(picture.name), None):
        shutil.copy(written, picture)
    elif pages:
        screenshot(pages[0], picture)
    return bool(written or pages)


def screenshot(page: Path, picture: Path) -> None:
    size = f"--window-size=920,{_HEIGHTS[picture.stem]}"
    options = ["--headless", "--hide-scrollbars", "--disable-background-networking", size]
    options += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)  # without which root cannot start it
    subprocess.run(
        ["chromium", *options, f"--screenshot={picture}", page.resolve().as_uri()], check=True, capture_output=True
    )


def speed_chart() -> None:
    """From the warm times on the page itself, so that the two cannot differ."""
    ratios = {}
    for table in re.findall(r"(?:^\|.*\n)+", PAGES["performance.md"].read_text(encoding="utf-8"), re.MULTILINE):
        headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        if "TMB" in headings and "Ratio" in headings:
            ratios |= {row[0].replace("`", ""): float(row[headings.index("Ratio")]) for row in rows}
    _, ax = plt.subplots(figsize=(8, 0.9 + 0.26 * len(ratios)), layout="constrained")
    bars = ax.barh(list(ratios), [ratio - 1 for ratio in ratios.values()], left=1, color="#0072B2")
    ax.bar_label(bars, [f"{ratio:g}" for ratio in ratios.values()], padding=3)
    ax.set(
        xscale="log", xlabel="Times as fast as TMB, once compiled, on two cores", xlim=(0.5, 2 * max(ratios.values()))
    )
    ax.set_xticks([1, 3, 10, 30, 100], ["1", "3", "10", "30", "100"])
    ax.axvline(1, color="k", linewidth=0.8)
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    plt.savefig(PICTURES / "performance" / "speed.png", dpi=110)


def run_notebook(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=900, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    for cell in notebook.cells:  # a warning names the file that raised it, which is of this machine
        if "outputs" in cell:
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    nbformat.write(notebook, path)


def main(wanted: list[str]) -> None:
    for page, names in shown().items():
        if page in wanted or not wanted:
            (PICTURES / page).mkdir(parents=True, exist_ok=True)
            speed_chart() if page == "performance" else from_examples(page, names)
    if "notebooks" in wanted or not wanted:
        for path in sorted(ROOT.glob("notebooks/*.ipynb")):
            run_notebook(path)


if __name__ == "__main__":
    main(sys.argv[1:])
