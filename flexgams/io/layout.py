"""Finding the tables on a sheet, among titles, rows of units, comments and totals."""

import re
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import chain

from flexgams.errors import InputError
from flexgams.io.cells import Cell, Record, listed
from flexgams.io.numbers import UNITS, decimal_mark, looks_numeric
from flexgams.io.sheets import Row, Sheet
from flexgams.io.units import parse_unit
from flexgams.io.vocabulary import (
    COLUMNS,
    MODIFIERS,
    RANGED,
    TYPES,
    Heading,
    heading,
    setting,
    squash,
)

_BLANKS = {"-", "–", "—", "--", "n/a", "N/A"}
_TOTALS = {"total", "totals", "sum", "subtotal", "grandtotal"}
_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass
class Table:
    """Rows under one header. `kind` is streams, units, matches, costs or settings.

    `labels` holds, for each row, the last caption above it, or else the sheet's name.
    """

    kind: str
    sheet: Sheet
    number: int
    header: Row
    columns: dict[int, Heading]
    rows: dict[int, Row] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    decimal: str = "."

    @property
    def keys(self) -> set[str]:
        return {column.key for column in self.columns.values()}

    def place(self, row: int, column: int | None = None) -> str:
        place = f"{self.sheet.place}, row {row}"
        if column is None:
            return place
        named = f" ({self.header[column]!s:.40})" if column in self.header else ""
        return f"{place}, column {_letters(column)}{named}"

    def records(self, keys: tuple[str, ...], notes: list[str]) -> list[Record]:
        """The rows by these keys. Other columns are named in a note, unless they look mistyped."""
        used: dict[str, int] = {}
        for index, column in self.columns.items():
            if column.key in keys and used.setdefault(column.key, index) != index:
                first = _letters(used[column.key])
                raise InputError(
                    f"{self.place(self.number, index)}: column {first} holds {column.key} already"
                )
        self._account_for_others(keys, set(used.values()), notes)
        return [
            Record(self.place(number), {key: self._cell(number, i) for key, i in used.items()})
            for number in self.rows
        ]

    def _cell(self, number: int, index: int) -> Cell:
        value = self.rows[number].get(index)
        value = None if isinstance(value, str) and value in _BLANKS else value
        return Cell(value, self.place(number, index), self.columns[index].unit, self.decimal)

    def _account_for_others(self, keys: tuple[str, ...], used: set[int], notes: list[str]) -> None:
        last = max(self.header)
        for number, row in self.rows.items():
            if self.sheet.separator and max(row) > last and looks_numeric(row[max(row)]):
                raise InputError(
                    f"{self.place(number, max(row))}: a number stands beyond the last column; "
                    "a decimal comma needs quotes, or semicolons between the columns"
                )
        filled = set(chain.from_iterable(self.rows.values()))
        absent = [key for key in keys if key not in self.keys]
        unread = []
        for index in sorted(filled - used):
            text = str(self.header.get(index, ""))
            if index not in self.columns and (hint := _mistyped(text, absent)):
                raise InputError(f"{self.place(self.number, index)}: unknown column{hint}")
            if index not in self.columns or self.columns[index].key != "comment":
                unread.append(f"{_letters(index)} ({text:.40})" if text else _letters(index))
        if unread:
            where = f" of sheet {self.sheet.name!r}" if self.sheet.name else ""
            notes.append(f"these columns{where} are not used: {listed(unread, 20)}")


def _mistyped(text: str, absent: list[str]) -> str:
    """Advice if an unknown column is close to one that the table lacks, or holds uncertainty."""
    name = re.sub(r"[(\[].*", "", text[:100]).strip()
    spellings = {word: key for word, key in COLUMNS.items() if key in absent and len(word) > 3}
    spellings |= {squash(key): key for key in absent}
    if re.search(r"±|\+/-|uncert|deviat", text.lower()):
        return "; name what is uncertain, as in 'supply ±' or 'cp ±'"
    close = get_close_matches(squash(name), spellings, n=1, cutoff=0.78)
    return f"; did you mean {spellings[close[0]]!r}?" if close else ""


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def find_tables(sheets: list[Sheet], notes: list[str], decimal: str | None = None) -> list[Table]:
    """Every table in the file, with the decimal mark that their numbers agree on."""
    tables = []
    for sheet in sheets:
        found = _tables(sheet, notes)
        if sheet.rows and not found:
            notes.append(f"sheet {sheet.name!r} holds no known table and is not read")
        tables += found
    if decimal is not None and decimal not in _DECIMALS:
        raise InputError(f"--decimal must be point or comma, not {decimal!r}")
    numbers = (
        row.get(index)
        for table in tables
        for index, column in table.columns.items()
        if _is_quantity(column.key) or column.key in ("exponent", "value")
        for row in table.rows.values()
        if column.key != "value" or looks_numeric(row.get(index))
    )
    separator = sheets[0].separator if sheets else ""
    mark = _DECIMALS[decimal] if decimal else decimal_mark(numbers, separator, notes)
    return [replace(table, decimal=mark) for table in tables]


def _is_quantity(key: str) -> bool:
    return key in UNITS or key.startswith(tuple(f"{name} " for name in RANGED))


def _tables(sheet: Sheet, notes: list[str]) -> list[Table]:
    tables: list[Table] = []
    table, label, skipped = None, sheet.name, []
    for number, row in sheet.rows.items():
        first = str(next(iter(row.values())))
        numbers = sum(map(looks_numeric, row.values()))
        new = None if numbers > 1 else _header(sheet, number, row)
        if table and not table.rows and not numbers and _take_subheader(table, row, new):
            continue
        if new:
            if not table or row != table.header:  # a header may be repeated on each page
                tables.append(table := new)
        elif first.startswith("#") and (numbers < 2 or first.startswith("# ")):
            skipped += [number] * (numbers >= 2)
        elif (not table or table.kind != "settings") and (loose := _setting(sheet, number, row)):
            tables.append(loose)
        elif len(row) == 1 and not numbers and not (table and table.kind == "settings"):
            label = first
            skipped += [number] * bool(table and squash(first) not in TYPES)
        elif table and squash(first[:20]) not in _TOTALS and not _is_total(table, row):
            table.rows[number], table.labels[number] = row, label
        elif table or numbers > 2:
            skipped.append(number)
    if skipped and tables:
        where = f" of sheet {sheet.name!r}" if sheet.name else ""
        rows = listed([f"{n} ({next(iter(sheet.rows[n].values()))!s:.30})" for n in skipped])
        notes.append(f"these rows{where} are taken as captions, comments or totals: {rows}")
    return tables


def _is_total(table: Table, row: Row) -> bool:
    names = (row.get(i) for i, column in table.columns.items() if column.key in ("name", "hot"))
    return any(squash(str(name)[:20]) in _TOTALS for name in names)


def _header(sheet: Sheet, number: int, row: Row) -> Table | None:
    columns = {i: found for i, v in row.items() if isinstance(v, str) and (found := heading(v))}
    keys = {column.key for column in columns.values()}
    ends = {key.split()[0] for key in keys} & {"supply", "target"}
    if ("area" in keys and keys & {"hot", "cold"}) or keys >= {"hot", "cold", "stage"}:
        kind = "units"
    elif len(ends) == 2 or (ends and len(keys) >= 3):
        kind = "streams"
    elif keys >= {"hot", "cold"} and len(row) <= 4:
        kind = "matches"
    elif len(keys & {"fixed", "coefficient", "exponent"}) >= 2:
        kind = "costs"
    elif keys >= {"setting", "value"}:
        kind = "settings"
    else:
        return None
    table = Table(kind, sheet, number, row, columns)
    if kind == "streams":
        _bind_modifiers(table)
    return table


def _bind_modifiers(table: Table) -> None:
    """Give a column named only "±", "min" or "max" to the quantity on its left."""
    bare = [column.key for column in table.columns.values() if column.key in MODIFIERS.values()]
    for index, column in table.columns.items():
        if column.key not in bare:
            continue
        left = table.columns.get(index - 1, Heading("")).key
        quantity = next((name for name in RANGED if f"{left} ".startswith(f"{name} ")), None)
        in_words = column.key == "±" and not squash(str(table.header[index])).startswith("pm")
        if quantity is None or (in_words and bare.count("±") == 1 and quantity != "supply"):
            raise InputError(
                f"{table.place(table.number, index)}: say what this column belongs to, "
                f"as in 'supply {column.key}' or 'cp {column.key}'"
            )
        table.columns[index] = replace(column, key=f"{quantity} {column.key}")


def _take_subheader(table: Table, row: Row, new: Table | None) -> bool:
    """Take in a row of units, or pass over a row of symbols, if this row is one."""
    below = {i: str(row[i]) for i, c in table.columns.items() if i in row and _is_quantity(c.key)}
    units = {i: text for i, text in below.items() if text.strip("[]()") not in _BLANKS}
    if units and 2 * sum(bool(parse_unit(text)) for text in units.values()) >= len(units):
        for index, text in units.items():
            column = table.columns[index]
            if column.unit and parse_unit(column.unit) != parse_unit(text):
                raise InputError(
                    f"{table.place(table.number, index)}: the row below gives another unit, {text}"
                )
            table.columns[index] = replace(column, unit=text)
        return True
    named = any(i in row for i, column in table.columns.items() if not _is_quantity(column.key))
    symbols = (
        len(below) > 1 and (not named or table.kind == "costs") and min(row) > min(table.header)
    )
    return symbols and (new is None or new.kind == table.kind)


def _setting(sheet: Sheet, number: int, row: Row) -> Table | None:
    """A setting outside a table of settings, as in "ΔTmin; 10; K" or "emat = 10 K"."""
    index, first = next(iter(row.items()))
    if len(row) == 1:
        row = dict(enumerate(re.split(r" ?[=:] ?", str(first), maxsplit=1), index))
    found = setting(str(row[index]))
    if not found or found.key in ("name", "source") or not 2 <= len(row) <= 3:
        return None
    columns = dict(zip(row, map(Heading, ("setting", "value", "unit")), strict=False))
    return Table("settings", sheet, number, dict.fromkeys(row, row[index]), columns, {number: row})
