"""A problem in tables: ours, and those of OpenHENS, OpenPinch and CompHENS."""

from dataclasses import replace

from flexgams.errors import InputError
from flexgams.hen.validation import MAX_STREAMS, suggestion
from flexgams.io.cells import Cell, Draft, Percent, Record, listed
from flexgams.io.files import File, check_version
from flexgams.io.layout import find_tables
from flexgams.io.limits import check_limit
from flexgams.io.numbers import whole_number
from flexgams.io.options import Options
from flexgams.io.ranges import SIDES
from flexgams.io.sheets import read_sheets
from flexgams.io.table_rows import Table
from flexgams.io.units import is_unit, parse_unit
from flexgams.io.vocabulary import (
    CAPTIONS,
    KINDS,
    MODIFIERS,
    RANGED,
    RULES,
    SETTINGS,
    TERMS,
    Heading,
    setting,
    squash,
)

_STREAM_KEYS = (
    *RANGED,
    *(f"{key} {modifier}" for key in RANGED for modifier in ("±", "range", *SIDES)),
    *("name", "description", "number", "type", "specific heat", "split", "no split"),
    *("forbidden", "required", "zone", "contribution"),
)
_BY_UNIT = {"cp": "kW/K", "mass flow": "kg/s", "specific heat": "kJ/(kg K)"}


def table_draft(file: File, options: Options, notes: list[str]) -> Draft:
    sheets = read_sheets(file, notes)
    tables = _chosen(file, find_tables(sheets, notes, options.decimal), options.sheet)
    streams = [table for table in tables if table.kind == "streams"]
    if not streams:
        if any(table.kind == "units" for table in tables):
            raise InputError(f"{file.path}: this is a network, where a problem is expected")
        raise InputError(
            f"{file.path}: found no stream table; it needs a header row with columns such as "
            "name, supply, target and cp (`flexgams init` writes a template)"
        )
    count = sum(len(table.rows) for table in streams)
    check_limit(file.path, "streams and utilities", count, MAX_STREAMS)
    draft = Draft(Record(file.path), notes=notes)
    readers = {"streams": _streams, "matches": _matches, "costs": _costs, "settings": _settings}
    for table in tables:
        if table.kind in readers:
            readers[table.kind](table, draft)
    return draft


def _chosen(file: File, tables: list[Table], sheet: str | None) -> list[Table]:
    """All tables, less those on the other sheets of process streams if one sheet is asked for."""
    if sheet is None:
        return tables
    loads = {"cp", "duty", "mass flow"}
    names = {t.sheet.name: None for t in tables if t.kind == "streams" and t.keys & loads}
    others = {name for name in names if name.casefold() != sheet.casefold()}
    if len(others) == len(names):
        hint = suggestion(sheet, names)
        raise InputError(f"{file.path}: no sheet named {sheet!r} holds streams{hint}")
    return [table for table in tables if table.sheet.name not in others]


def _streams(table: Table, draft: Draft) -> None:
    _bind_modifiers(table)
    caption = _settle_columns(table)
    records = table.records(_STREAM_KEYS, draft.notes)
    if not any(key.startswith("supply") for key in table.keys):
        raise InputError(f"{table.place(table.number)}: there is no column supply")
    for number, record in zip(table.rows, records, strict=True):
        label = CAPTIONS.get(squash(caption or table.labels[number][:40]), "")
        if "utility" in label:
            record.add("utility", Cell(True, record.place))
        if label and not record.get("type"):
            record.add("type", Cell(label, record.place_of("type")))
        draft.streams.append(record)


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
        table.columns[index] = replace(
            column, key=f"{quantity} {column.key}".removesuffix(" nominal")
        )


def _settle_columns(table: Table) -> str:
    """Decide what the columns with several meanings hold. Returns a type that the header gives."""
    caption = ""
    for index, column in table.columns.items():
        if column.key in ("hot", "cold", "utility") and "name" not in table.keys:
            table.columns[index], caption = replace(column, key="name"), str(table.header[index])
        if column.key in _BY_UNIT:
            fitting = (key for key, unit in _BY_UNIT.items() if is_unit(column.unit, unit))
            table.columns[index] = replace(column, key=next(fitting, column.key))
    flows = [key for key in ("cp", "duty", "specific heat") if key in table.keys]
    for index, column in table.columns.items():
        if column.key == "cp" and not column.unit and flows == ["cp"] and "mass flow" in table.keys:
            raise InputError(
                f"{table.place(table.number, index)}: beside a flow, cp may be in kW/K or in "
                "kJ/(kg K); put the unit in the header"
            )
        if column.key.startswith("mass flow") and "specific heat" not in flows:
            table.columns[index] = replace(column, key=_as_cp(table, index, bool(flows)))
    return caption


def _as_cp(table: Table, index: int, has_load: bool) -> str:
    """Without a specific heat a mass flow says nothing, but its percentage is one of cp."""
    key = table.columns[index].key
    if not has_load:
        raise InputError(
            f"{table.place(table.number, index)}: a mass flow needs a column of specific heat; "
            "if this is a heat capacity flow, name it cp"
        )
    if key == "mass flow":
        return "unused"
    for number, row in table.rows.items():
        text = f"{row.get(index, '%')}{table.columns[index].unit}"
        if "%" not in text and not isinstance(row[index], Percent):
            place = table.place(number, index)
            raise InputError(f"{place}: give the flow's deviation in %, or name the column 'cp ±'")
    return key.replace("mass flow", "cp")


def _matches(table: Table, draft: Draft) -> None:
    records = table.records(("hot", "cold", "rule", "type"), draft.notes)
    for number, record in zip(table.rows, records, strict=True):
        rule = record.get("type") or Cell(RULES.get(squash(table.labels[number])), record.place)
        if not record.get("rule"):
            record.add("rule", rule)
        draft.matches.append(record)


def _costs(table: Table, draft: Draft) -> None:
    labels = ("type", "unit", "name", "description")
    for record in table.records((*TERMS, *labels, "number", "zone"), draft.notes):
        cell = next(filter(None, map(record.get, labels)), Cell("exchanger", record.place))
        if squash(cell.text()) not in KINDS:
            raise cell.error(f"a cost law is for an exchanger, heater or cooler, not {cell.shown}")
        for term in filter(record.get, TERMS):
            draft.settings.add(f"{KINDS[squash(cell.text())]} {term}", record.need(term))


def _settings(table: Table, draft: Draft) -> None:
    """Unknown settings are errors, except among OpenPinch's options, where they are named."""
    foreign = any(str(text).startswith("###") for text in table.header.values())
    unused = []
    for record in table.records(("setting", "value", "unit"), draft.notes):
        value, unit = record.get("value"), record.get("unit")
        if value is None:
            continue
        name = record.need("setting")
        if squash(name.text()) == "formatversion":
            check_version(name.place, {"format_version": whole_number(value)})
        elif found := setting(name.text()):
            stated = unit.text() if unit and parse_unit(unit.text()) else found.unit
            if unit and not stated and found.key == "emat":
                raise unit.error(f"{unit.shown} is not a unit of temperature")
            draft.settings.add(found.key, replace(value, unit=stated))
        elif foreign:
            unused.append(name.text())
        else:
            hint = suggestion(name.text(), SETTINGS.values())
            raise name.error(f"unknown setting {name.shown}{hint}")
    if unused:
        draft.notes.append(f"these options are not modelled: {listed(unused, 40)}")
