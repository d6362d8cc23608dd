"""The list of commands in `opdpp --help`: in sections, with whole summaries."""

import re
from typing import Any

from typer.core import TyperGroup

SECTIONS = {
    "Start here": ("demo",),
    "Networks and tables": ("topology", "gsnr", "table", "optimize", "front"),
    "Plans": ("plan", "apply"),
    "Scores and studies": ("simulate", "capacity", "sweep", "benchmark", "reproduce"),
    "Run a controller": ("serve", "status", "reload", "watch", "audit", "backup", "replay"),
    "Services and links": (
        "setup",
        "modify",
        "revert",
        "adopt",
        "teardown",
        "release",
        "lease",
        "service",
        "services",
        "link",
        "lightpaths",
        "cross-connects",
    ),
}


class SectionedCommands(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        _summarize(self)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, names in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name, self.commands[name].short_help) for name in names if name in self.commands])


def _summarize(group: Any) -> None:
    """A command's summary is its first sentence. Without one, a list would cut the help short at the line's end."""
    for command in getattr(group, "commands", {}).values():
        paragraph = " ".join(command.help.partition("\n\n")[0].split())
        command.short_help = re.split(r"(?<=\.) (?=[A-Z`])", paragraph)[0]
        _summarize(command)
