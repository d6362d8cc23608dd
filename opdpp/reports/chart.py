"""A figure with its data, in one style that suits a paper or a talk."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

from flexgrid.base.files.csv_output import Cell, write_rows

# Okabe and Ito's colours, which colour-blind readers tell apart. Markers repeat what the colours say.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY, BLACK, GREY = "#cc79a7", "#56b4e9", "#000000", "#8c8c8c"

_STYLE: dict[str, Any] = {
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a node may be called $x
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "figure.constrained_layout.hspace": 0.05,
    "figure.constrained_layout.wspace": 0.04,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "lines.linewidth": 1.4,
    "lines.markersize": 5,
    "svg.fonttype": "none",
    "svg.hashsalt": "opdpp",
}
_TRUETYPE_FONTS: dict[Any, int] = {"pdf.fonttype": 42, "ps.fonttype": 42}


class PrintableFigure(Figure):
    """A figure that is saved without Type 3 fonts, which publishers refuse, whatever matplotlib's settings are then."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with _outlined_text(self) if isinstance(fname, PdfPages) else matplotlib.rc_context(_TRUETYPE_FONTS):
            super().savefig(fname, **options)


@contextmanager
def _outlined_text(figure: Figure) -> Iterator[None]:
    """`PdfPages` embeds fonts as it closes, by the user's settings. If those say Type 3, text is drawn with no font."""
    texts = figure.findobj(Text) if matplotlib.rcParams["pdf.fonttype"] == 3 else []
    plain = [text for text in texts if not text.get_path_effects()]
    for text in plain:
        text.set_path_effects([Normal()])
    try:
        yield
    finally:
        for text in plain:
            text.set_path_effects([])


@dataclass(frozen=True)
class Chart:
    name: str
    caption: str
    files: dict[str, bytes]  # by suffix: svg, pdf and csv

    @classmethod
    def of(cls, figure: Figure, name: str, caption: str, rows: Iterable[Sequence[Cell]]) -> "Chart":
        """Call it inside `canvas`. Equal figures give equal bytes."""
        svg, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        figure.set_layout_engine("none")
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return cls(name, caption, {"svg": svg.getvalue(), "pdf": pdf.getvalue(), "csv": csv_bytes(rows)})


@contextmanager
def canvas(width_inches: float, height_inches: float) -> Iterator[Figure]:
    """A figure in our style, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # SVG has them
        yield PrintableFigure((width_inches, height_inches), layout="constrained")


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    write_rows(text, rows)
    return text.getvalue().encode(errors="replace")


def label(text: str, most_letters: int = 40) -> str:
    r"""Users' text, fit for a figure. A long text loses its middle, since names tend to differ at their ends.

    >>> label("a\x00b"), label("abcdefgh", 5)
    ('a?b', 'ab…gh')
    """
    half = (most_letters - 1) // 2
    short = text if len(text) <= most_letters else f"{text[:half]}…{text[-half:]}"
    return "".join(letter if letter.isprintable() else "?" for letter in short)
