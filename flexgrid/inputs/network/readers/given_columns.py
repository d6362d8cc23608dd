"""The columns that a user gives with --columns."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from flexgrid.base.errors import InputError, suggestion
from flexgrid.base.files.rows import Row, folded
from flexgrid.inputs.network.draft import some_of
from flexgrid.inputs.network.readers.columns import Columns, named_columns
from flexgrid.inputs.network.readers.guessed_columns import data_rows, guessed_columns, unknown_header, usual_width
from flexgrid.inputs.network.readers.headers import LENGTH, value_columns

ROLES = ("source", "target", "length", "back_length", "gsnr", "back_gsnr", "risk")


def parse_columns(text: str) -> dict[str, list[str]]:
    """The columns of each role. A role with none is not to be read.

    >>> parse_columns("2, Site B, risk=Duct, risk=7, length=")
    {'source': ['2'], 'target': ['Site B'], 'risk': ['Duct', '7'], 'length': []}
    """
    wanted: dict[str, list[str]] = {}
    for position, item in enumerate(text.split(",")):
        role, has_role, column = (part.strip() for part in item.partition("="))
        if not has_role:
            role, column = ROLES[position] if position < 3 else "", role
        role = role.casefold().replace("-", "_").removesuffix("_km")
        if role not in ROLES or (role in wanted and role != "risk") or (role in ROLES[:2] and not column):
            raise InputError(
                f"--columns has {item[:60]!r}; give SOURCE,TARGET,LENGTH, or ROLE=COLUMN once for each of"
                f" {', '.join(ROLES)} that you need"
            )
        wanted.setdefault(role, []).extend([column] if column else [])
    if ("source" in wanted) != ("target" in wanted):
        raise InputError("--columns gives one end of the links; give both the source and the target")
    return wanted


def given_columns(text: str, rows: Sequence[Row], named: Sequence[Row], known: Collection[str]) -> Columns | None:
    """`named` holds the rows that are headers by their words. The ends and the length, if left out, are found."""
    wanted = parse_columns(text)
    body = data_rows(rows)
    if not body:
        return None
    header = named[0] if named else unknown_header(rows, body, LENGTH)
    words = {folded(column) for columns in wanted.values() for column in columns if not column.isdecimal()}
    if words:
        header = max([header or rows[0], *rows[:100]], key=lambda row: len(words.intersection(map(folded, row.cells))))
    widest = max(len(row.cells) for row in rows)
    at = {role: [_position(column, header, widest) for column in columns] for role, columns in wanted.items()}
    used = [column for columns in at.values() for column in columns]
    if len(set(used)) < len(used):
        raise InputError("--columns gives one column twice; give each role its own")

    if "source" in at:
        width = len(header.cells) if header else usual_width(body)
        value = next(iter(value_columns(header, LENGTH, but=used)), None)
        found: Columns | None = Columns(at["source"][0], at["target"][0], value, header, width, "given")
    else:
        hidden = [
            Row(row.line, ["" if column in used else cell for column, cell in enumerate(row.cells)]) for row in rows
        ]
        found = named_columns(named[0], hidden, LENGTH) if named else guessed_columns(hidden, LENGTH, known)
    if found is None:
        return None
    if "length" in at:
        found = replace(found, value=next(iter(at["length"]), None), value_guessed=False)
    return replace(found, header=header, given=at)


def _position(column: str, header: Row | None, widest: int) -> int:
    cells = list(header.cells) if header else []
    if column.isdecimal():
        if not (len(column) < 9 and 1 <= int(column) <= widest):
            raise InputError(f"--columns gives column {column[:20]}; give a number from 1 to {widest}")
        return int(column) - 1
    if column in cells:
        return cells.index(column)
    if folded(column) in (names := [folded(cell) for cell in cells]):
        return names.index(folded(column))
    shown = some_of([repr(cell[:40]) for cell in cells], most=12)
    raise InputError(
        f"--columns gives {column[:60]!r}, and no header has it; give a number from 1, or a name among {shown}."
        + suggestion(column[:60], cells)
    )
