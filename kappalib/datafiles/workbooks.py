"""A workbook's sheets, as rows of values. A cell that is merged downward fills its rows."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any
from xml.etree import ElementTree

from kappalib.datafiles.options import MAX_BYTES, MAX_CELLS, TableError, check_limit
from kappalib.datafiles.packages import private_attribute
from kappalib.datafiles.signatures import UNPACK

Sheets = dict[str, Callable[[], Iterable[Iterable[Any]]]]  # each gives its rows of values
Merge = tuple[int, int, int]  # a column, and its first and last row, all from 0

# The records BrtMergeCell, each with four coordinates, between those that begin and end them.
XLSB_MERGES = re.compile(rb"(?s)\xb1\x01\x04.{4}((?:\xb0\x01\x10.{16})+)\xb2\x01\x00")
MINUTES = re.compile(r'(\[\$[^]]*\])?(m+["\\]?:"?)?s+(\.0+)?(;@)?', re.IGNORECASE)  # a format
ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*|/?)>")


def zipped_sheets(data: bytes) -> Sheets:
    """Open an xlsx, xlsb or ods file, once its size is known to be within the limits."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_limit(sum(item.file_size for item in archive.infolist()), MAX_BYTES, "bytes")
        members = archive.namelist()
        if "content.xml" in members:
            return calamine_sheets(data, _measure_ods(archive.read("content.xml")))
        if "xl/workbook.bin" in members:
            return calamine_sheets(data, _xlsb_merges(archive))
        if not any(name.startswith("xl/") for name in members):
            raise TableError(f"This is a zip archive or a document, and not a workbook. {UNPACK}")
        merged = {}
        for name in (name for name in members if name.startswith("xl/worksheets/")):
            content = archive.read(name)  # counting tags takes a moment, and parsing them minutes
            check_limit(content.count(b"</c>"), MAX_CELLS, "cells")
            merged[name] = re.findall(rb'mergeCell ref="(\w+:\w+)"', content)
    return _xlsx_sheets(data, merged)


def _xlsx_sheets(data: bytes, merged: dict[str, list[bytes]]) -> Sheets:
    """Use openpyxl, which streams: calamine would allocate the whole range up to a stray cell."""
    import openpyxl  # slow to import

    def value_of(cell: Any) -> Any:
        # openpyxl takes minutes and seconds for a time of day.
        if isinstance(cell.value, time | datetime) and MINUTES.fullmatch(cell.number_format):
            return timedelta(openpyxl.utils.datetime.to_excel(cell.value, book.epoch))
        return cell.value

    def values(page: Any) -> Iterator[list[Any]]:
        page.reset_dimensions()  # the declared size is often wrong
        part = private_attribute(page, "_worksheet_path", "openpyxl")
        ranges = merged.get(part, [])  # a streamed sheet does not know its own
        corners = (openpyxl.utils.range_boundaries(cells.decode()) for cells in ranges)
        merges = [(left - 1, top - 1, bottom - 1) for left, top, _, bottom in corners]
        return _filled_down((map(value_of, row) for row in page.iter_rows()), merges)

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {page.title: partial(values, page) for page in book.worksheets}


def calamine_sheets(data: bytes, known_merges: list[list[Merge]] | None = None) -> Sheets:
    """Open any workbook but an xlsx. For ods and xlsb, it must be told each sheet's merges."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def values(index: int) -> Iterator[list[Any]]:
        page = book.get_sheet_by_index(index)
        check_limit(page.total_height * page.total_width, MAX_CELLS, "cells")
        merges = [(left, top, bottom) for (top, left), (bottom, _) in page.merged_cell_ranges or []]
        rows = page.to_python(skip_empty_area=False)
        return _filled_down(rows, known_merges[index] if known_merges else merges)

    return {name: partial(values, index) for index, name in enumerate(book.sheet_names)}


def _xlsb_merges(archive: zipfile.ZipFile) -> list[list[Merge]]:
    """Give each sheet's merges. The workbook names its sheets' parts in order, by relationship."""
    workbook = archive.read("xl/workbook.bin")
    merges = {}  # by the sheet's place in the workbook
    for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels")):
        name = link.attrib["Id"]
        place = workbook.find(struct.pack("<I", len(name)) + name.encode("utf-16-le"))
        if link.attrib["Type"].lower().endswith("sheet") and place >= 0:
            part = posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
            records = b"".join(XLSB_MERGES.findall(archive.read(part)))
            ranges = struct.iter_unpack("<3x4I", records)
            merges[place] = [(left, top, bottom) for top, bottom, left, _ in ranges]
    return [merges[place] for place in sorted(merges)]


def _measure_ods(content: bytes) -> list[list[Merge]]:
    """Refuse sheets that a few repeated rows and cells make huge; give each one's merges."""

    def count(what: bytes, attributes: bytes) -> int:
        found = re.search(rb"number-%s=.(\d+)" % what, attributes)
        return int(found[1]) if found else 1

    merges: list[list[Merge]] = []
    n_cells = n_rows = column = height = width = 0  # the last two reach a sheet's last value
    for kind, attributes in (tag.groups() for tag in ODS_TAG.finditer(content)):
        if kind == b"table":
            merges.append([])
            n_cells += height * width  # calamine loads all the sheets at once
            n_rows = height = width = 0
        elif kind == b"table-row":
            n_rows += count(b"rows-repeated", attributes)
            column = 0
        else:
            if (span := count(b"rows-spanned", attributes)) > 1:
                merges[-1].append((column, n_rows - 1, n_rows + span - 2))
            column += count(b"columns-repeated", attributes)
            if b"value" in attributes or not attributes.endswith(b"/"):
                height, width = n_rows, max(width, column)
                check_limit(n_cells + height * width, MAX_CELLS, "cells")
    return merges


def _filled_down(rows: Iterable[Iterable[Any]], merges: list[Merge]) -> Iterator[list[Any]]:
    """Repeat each merged cell in its rows. Across columns it is a heading, and is not repeated."""
    waiting = sorted(merges, key=lambda merge: -merge[1])
    carried: dict[int, tuple[Any, int]] = {}  # by column: the value, and its last row
    for i, row in enumerate(map(list, rows)):
        while waiting and waiting[-1][1] == i:
            column, _, last = waiting.pop()
            if column < len(row):
                carried[column] = (row[column], last)
        for column, (value, last) in carried.items():
            if i <= last:
                row += [None] * (column + 1 - len(row))
                row[column] = value
        yield row
