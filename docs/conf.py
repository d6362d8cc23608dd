"""Sphinx's settings. The pages are plain Markdown, and what only the site needs is added to them here."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

import opdpp
from opdpp.cli.main import app

SECTIONS = {
    "Tutorial": "tutorial",
    "How to": "real-equipment grooming bands orders planning own-algorithm sweeps traffic cluster operating changes"
    " dashboard tapi upgrading",
    "Reference": "commands python networks scenarios tables metrics controller grpc glossary",
    "Explanation": "model admission optimizer protection reproduction performance architecture",
}

project = html_title = "opdpp"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_use_ivar = True
default_role = "literal"
html_theme = "furo"
html_show_copyright = False


def contents() -> Iterator[str]:
    docs = Path(__file__).parent
    pages = {page.stem: page.relative_to(docs.parent).as_posix() for page in docs.rglob("*.md")}
    for caption, names in SECTIONS.items():
        yield f"```{{toctree}}\n:hidden:\n:caption: {caption}\n"
        yield from (pages[name] for name in names.split())
        yield "```"
    yield "```{toctree}\n:hidden:\nCONTRIBUTING.md\n```"


def command_sections(command: Any, name: str) -> Iterator[str]:
    context = command.context_class(command, info_name=name, terminal_width=90, max_content_width=90)
    yield f"{'#' * max(2, len(name.split()))} {name}\n\n```text\n{command.get_help(context)}\n```\n"
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_sections(inner, f"{name} {word}")


def python_sections() -> Iterator[str]:
    for name in opdpp.__all__:
        if isinstance(getattr(opdpp, name), type):
            internal = "call, explained, may_retry, start"  # of the client, for our own traffic generator
            directive = f"autoclass:: opdpp.{name}\n   :members:\n   :exclude-members: {internal}"
        else:
            directive = f"autofunction:: opdpp.{name}"
        yield f"```{{eval-rst}}\n.. {directive}\n```"


def fill_page(_: Any, name: str, source: list[str]) -> None:
    if name == root_doc:
        source[0] += "\n" + "\n".join(contents())
    elif "<!-- commands -->" in source[0]:
        source[0] += "\n" + "\n".join(command_sections(typer.main.get_command(app), "opdpp"))
    elif "<!-- python -->" in source[0]:
        source[0] += "\n" + "\n".join(python_sections())


def add_index(sphinx: Any, failure: Exception | None) -> None:
    if failure is None:
        shutil.copy(sphinx.outdir / f"{root_doc}.html", sphinx.outdir / "index.html")


def setup(sphinx: Any) -> None:
    sphinx.connect("source-read", fill_page)
    sphinx.connect("build-finished", add_index)
