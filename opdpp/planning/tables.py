"""A plan's JSON as tables, which its workbook and its report both show."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from flexgrid.base.route_text import route_text

Record = dict[str, Any]
Table = list[Sequence[Any]]  # the first row is the header

_WIDEST_COLUMN = 60


def summary_rows(plan: Record) -> list[tuple[str, str]]:
    by_cost = plan["objective"] == "cost"
    gap = f"; the gap is {plan['gap']:.1%}"
    rows = [
        ("orders", f"{plan['placed']:,} placed, {plan['rejected']:,} rejected"),
        ("slots needed", f"{plan['slots_needed']:,}"),
        ("lower bound", f"{plan['lower_bound']:,}, over {plan['bound_over']}" + gap * (not by_cost)),
        ("transceivers", f"{sum(each['transceivers'] for each in plan['equipment']):,}"),
        (
            "their cost",
            f"{plan['cost']:,.10g}, and at least {plan['cost_bound']:,.6g} over candidate options" + gap * by_cost,
        ),
    ]
    if len(plan["periods"]) > 1:
        rows.append(("first period that lacks room", str(plan["first_failing_period"] or "none")))
    if plan["limiting_links"]:
        rows.append(
            ("limiting links", ", ".join(f"{each['source']} - {each['target']}" for each in plan["limiting_links"][:6]))
        )
    return rows


def tables_of(plan: Record) -> dict[str, Table]:
    """By title. A table without rows is left out."""
    lightpaths = [row for service in plan["services"] for row in _lightpath_records(service)]
    periods = [{key: value for key, value in each.items() if key != "limiting_links"} for each in plan["periods"]]
    listed = {
        "Orders": lightpaths,
        "Equipment": plan["equipment"],
        "Rejected": plan["rejections"],
        "Limiting links": plan["limiting_links"],
        "Periods": periods if len(periods) > 1 else [],
    }
    return {
        title: [[*records[0]], *([*each.values()] for each in records)] for title, records in listed.items() if records
    }


def _lightpath_records(service: Record) -> Iterator[Record]:
    order = {
        key: service[key] for key in ("order", "place", "name", "source", "target", "rate_gbps", "class", "protection")
    }
    for flow in service["flows"]:
        nodes = flow["nodes"]
        for segment in flow["segments"] or [flow | {"source": nodes[0], "target": nodes[-1]}]:
            route = route_text(nodes[nodes.index(segment["source"]) : nodes.index(segment["target"]) + 1])
            for part in segment["shares"] or [segment]:
                yield order | {
                    "flow": flow["number"],
                    "role": "backup" if flow["backup"] else "working",
                    "flow_gbps": flow["rate_gbps"],
                    "route": route,
                    "mode": part["modulation"],
                    **{key: part[key] for key in ("carriers", "lightpath_id", "first_slot", "slots")},
                    "band": part["band"]["name"],
                    "centre_thz": round(part["band"]["centre_thz"], 6),
                    "width_ghz": part["band"]["width_ghz"],
                    "margin_db": flow["margin_db"],
                    "flow_km": round(flow["km"], 1),
                    "latency_ms": round(flow["latency_ms"], 3),
                }


def workbook_bytes(plan: Record) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    def cell_of(sheet: Any, value: object) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value))
        cell.data_type = "s"  # and never a formula
        return cell

    book = Workbook(write_only=True)
    summary: Table = [("network", plan["network"]), *summary_rows(plan)]
    for title, rows in {"Summary": summary, **tables_of(plan)}.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = None if rows is summary else "A2"
        for number, column in enumerate(zip(*rows[:100], strict=True), start=1):
            width = min(max(len(str(value)) for value in column) + 2, _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(number)].width = width
        for row in rows:
            sheet.append([cell_of(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
