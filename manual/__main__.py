"""Gather the pages in build/pages, run the worksheets, and build the site in build/site."""

import argparse
import re
import shutil
import sys
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from sphinx.cmd.build import build_main

from manual import notebooks, reference

ROOT = Path(__file__).parent.parent
PAGES, SITE = ROOT / "build" / "pages", ROOT / "build" / "site"
_LINK = re.compile(r"\[([^]]+)\]\(([\w/-]+)\.(?:md|py)\)")
_FETCH = re.compile(
    r"""(<(script|link|img|iframe)\b[^>]*\b(src|href)=|url\(|@import )["']?(https?:)?//"""
)


def contents(pages: Iterable[str], caption: str = "") -> str:
    """A part of the sidebar."""
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def linked(text: str) -> list[str]:
    return [f"{title} <{page}>" for title, page in _LINK.findall(text)]


def append(page: str, text: str) -> None:
    with (PAGES / page).open("a", encoding="utf-8") as file:
        file.write(text)


def gather() -> None:
    """The pages hold nothing that only Sphinx reads, so the sidebar comes from their links."""
    for folder in ("docs", "worksheets"):
        shutil.copytree(ROOT / folder, PAGES / folder)
    shutil.copy(ROOT / "README.md", PAGES / "index.md")
    for page in PAGES.rglob("*.md"):  # drop what only doctest needs, and link to the notebooks
        text = page.read_text("utf-8").replace("\n\n```\n", "\n```\n").replace("<BLANKLINE>", "")
        page.write_text(text.replace(".py)", ".ipynb)"), "utf-8")
    manual = (ROOT / "README.md").read_text("utf-8").partition("\n## Manual\n")[2]
    for group in manual.split("\n### ")[1:]:
        append("index.md", contents(linked(group), group.partition("\n")[0]))
    worksheets = (ROOT / "worksheets" / "README.md").read_text("utf-8")
    append("worksheets/README.md", contents(linked(worksheets)))
    (PAGES / "docs" / "reference").mkdir()
    for name, text in reference.pages().items():
        append(f"docs/reference/{name}.rst", text)
    append("docs/reference.md", reference.index())
    append("docs/reference.md", contents(f"reference/{name}" for name in reference.PAGES))


def fetching_files() -> list[str]:
    """Pages and style sheets that would load something from another host."""
    files = [*SITE.rglob("*.html"), *SITE.rglob("*.css")]
    return [str(file) for file in files if _FETCH.search(file.read_text("utf-8"))]


def main() -> int:
    parser = argparse.ArgumentParser("python -m manual", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="do not run the worksheets")
    convert = partial(notebooks.convert, run=not parser.parse_args().quick)
    for folder in (PAGES, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    gather()
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(convert, sorted(PAGES.glob("worksheets/*.py"))))
    folders = ["-c", ROOT / "manual", "-d", PAGES / ".doctrees", PAGES, SITE]
    if status := build_main(["-W", "-n", "-q", *map(str, folders)]):
        return status
    if files := fetching_files():
        print("these need a network:", *files, sep="\n", file=sys.stderr)
        return 1
    print(f"open {SITE / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
