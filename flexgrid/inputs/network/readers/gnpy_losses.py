"""The losses that a GNPy network states: in the elements of its JSON, or in the columns of its workbook."""

from collections.abc import Sequence

import numpy as np

from flexgrid.base.errors import InputError
from flexgrid.base.files.documents import located
from flexgrid.base.files.numbers import NumberReader
from flexgrid.base.files.rows import Row, folded
from flexgrid.inputs.network.draft import Entry
from flexgrid.inputs.network.readers.attributes import Attributes, number, text_of
from flexgrid.model.spans import FUSED_LOSS_DB, StatedSpan, require_loss

_MIDDLE_OF_C_BAND_HZ = 193.4e12
_SHEET_COLUMNS = {"lineicatt": "loss_db_per_km", "conin": "connector_in_db", "conout": "connector_out_db"}


def spans_of_chain(chain: Sequence[tuple[str, Attributes, float]]) -> tuple[StatedSpan, ...]:
    """Return the spans of a line, given each element's kind, record and km.

    GNPy puts an amplifier between two fibres, or after a ROADM, unless a Fused element stands there.
    """
    spans: list[StatedSpan] = []
    leading_db = 0.0  # lost since the last amplifier, before any fibre
    previous = "amplifier"
    in_span = False
    before_booster_db: float | None = None  # None until an amplifier is met ahead of the first fibre
    for kind, element, km in chain:
        with located(f"element {element.text('uid')[:60]!r}"):
            if kind.endswith("fiber"):
                span = _fibre_span(element.part("params"), km).with_point(0, leading_db)
                spans.append(spans.pop().spliced_to(span) if in_span and previous == "fused" else span)
                leading_db = 0.0
                in_span = True
            elif kind == "fused":
                stated_db = _loss(element.part("params"), "loss")
                loss_db = FUSED_LOSS_DB if stated_db is None else stated_db
                if in_span:
                    spans[-1] = spans[-1].with_point(spans[-1].km, loss_db)
                else:
                    leading_db += loss_db
            elif kind.endswith(("edfa", "amplifier")):
                attenuator_db = _loss(element.part("operational"), "in_voa") or 0
                if in_span:
                    spans[-1] = spans[-1].with_point(spans[-1].km, attenuator_db)
                elif not spans and before_booster_db is None:
                    before_booster_db = leading_db + attenuator_db
                    leading_db = 0.0
                in_span = False
        previous = kind
    if spans:
        has_booster = before_booster_db is not None or chain[0][0] != "fused"
        spans[0] = spans[0]._replace(has_booster=has_booster, before_booster_db=before_booster_db or 0)
    if leading_db:
        spans.append(StatedSpan(0).with_point(0, leading_db))
    return tuple(spans)


def _fibre_span(params: Attributes, km: float) -> StatedSpan:
    span = StatedSpan(km, _loss_db_per_km(params), _loss(params, "con_in"), _loss(params, "con_out"))
    span = span.with_point(0, _loss(params, "att_in") or 0)
    for lumped in map(Attributes, _listed(params, "lumped_losses")):
        at_km = number(lumped.text("position"), "the position of a lumped loss")
        span = span.with_point(min(max(at_km, 0), km), _loss(lumped, "loss") or 0)
    return span


def _loss(record: Attributes, key: str) -> float | None:
    if not (text := record.text(folded(key))):
        return None
    loss_db = number(text, key)
    require_loss(key, loss_db)
    return loss_db


def _loss_db_per_km(params: Attributes) -> float | None:
    """Return the loss as one figure. GNPy also takes it by frequency, as two lists or as a list of records."""
    by_frequency = params.part("losscoef")
    records = [Attributes(each) for each in _listed(params, "loss_coef_per_frequency")]
    frequencies = _listed(by_frequency, "frequency") or [each.get("frequency") for each in records]
    values = _listed(by_frequency, "value") or [each.get("losscoefvalue") for each in records]
    if len(frequencies) != len(values):
        raise InputError(f"loss_coef has {len(values)} values for {len(frequencies)} frequencies; give one for each")
    if values:
        hertz = [number(text_of(each), "a frequency of loss_coef") for each in frequencies]
        losses = [number(text_of(each), "loss_coef") for each in values]
        loss = float(np.interp(_MIDDLE_OF_C_BAND_HZ, *np.transpose(sorted(zip(hertz, losses, strict=True)))))
    elif text := params.text("losscoef"):
        loss = number(text, "loss_coef")
    else:
        return None
    require_loss("loss_coef", loss, for_each_km=True)
    return loss


def _listed(record: Attributes, key: str) -> list[object]:
    items = record.get(folded(key))
    if not isinstance(items, list | None):
        raise InputError(f"{key} is {text_of(items)[:60]!r}; give a list")
    return items or []


def loss_columns(header: Row | None) -> list[int]:
    """Return the columns of losses, if the header is that of GNPy's Links sheet."""
    titles = [] if header is None else [*map(folded, header.cells)]
    return [at for at, title in enumerate(titles) if title in _SHEET_COLUMNS and {"nodea", "nodez"} <= {*titles}]


def with_sheet_losses(link: Entry, row: Row, header: Row, read_number: NumberReader) -> Entry:
    """Add the losses in a row of GNPy's Links sheet. A repeated column is the way back, and defaults to the first."""
    if link.value is None:
        return link
    there: dict[str, float] = {}
    back: dict[str, float] = {}
    seen = set()
    for column in loss_columns(header):
        title = header.cells[column]
        key = _SHEET_COLUMNS[folded(title)]
        if row.cell(column):
            loss = read_number(row.cell(column), title)
            require_loss(title, loss, for_each_km=key == "loss_db_per_km")
            (back if key in seen else there)[key] = loss
        seen.add(key)

    def span(km: float, losses: dict[str, float]) -> StatedSpan:
        return StatedSpan(
            km, losses.get("loss_db_per_km"), losses.get("connector_in_db"), losses.get("connector_out_db")
        )

    back_km = link.value if link.back_km is None else link.back_km
    return link._replace(spans=(span(link.value, there),), back_spans=(span(back_km, there | back),))
