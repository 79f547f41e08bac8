"""From a file's bytes to rows of text cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from charset_normalizer import from_bytes

from kappalib.datafiles.binary import read_binary
from kappalib.datafiles.options import MAX_BYTES, MAX_CELLS, TableError, check_limit
from kappalib.datafiles.request import Request
from kappalib.datafiles.signatures import binary_kind
from kappalib.datafiles.text import HEAD_ROWS, Row, collect, count_numbers, holds_name, tidy

DELIMITERS = "\t;|, "  # in order of preference; the space stands for any run of white space
MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
CODE_PAGES = [
    "cp1252",  # Western European
    "cp1250",  # Central European
    "cp1251",  # Cyrillic
    "cp1253",  # Greek
    "cp1254",  # Turkish
    "cp1257",  # Baltic
    "mac_roman",
    "cp850",  # DOS
    "cp932",  # Japanese
    "gb18030",  # simplified Chinese
    "cp949",  # Korean
    "big5",  # traditional Chinese
]
SPELT_OUT = {"tab": "\t", "\\t": "\t", "space": " "}


class Text(NamedTuple):
    """A text file, decoded, with plain line ends."""

    text: str
    utf8: bytes
    file: Path | None  # if those are its very bytes


def read_source(request: Request) -> list[Row] | Text:
    """Read a text file or a binary one. Where the response's name turns up settles close calls."""
    path = Path(request.path).expanduser()
    options = request.options
    if not path.is_file():
        raise TableError(f"There is no file {str(path)!r}. Check the path.")
    check_limit(path.stat().st_size, MAX_BYTES, "bytes")
    data = path.read_bytes()
    kind = binary_kind(data) or "text file"
    if options.sheet is not None and not kind.endswith("workbook"):
        raise TableError(f"A {kind} has no sheets. Leave {request.spell('sheet')} out.")
    if kind != "text file":
        return read_binary(data, kind, request)
    text = _decode(data, request)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    delimiter = SPELT_OUT.get(options.delimiter or "", options.delimiter)
    if text.startswith('"') and not re.search('"[,;]"', text[:10_000]):
        text = text.replace('\\"', '""')  # R's write.table escapes a quote with a backslash
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's hint
        text = text[declared.end() :]
        delimiter = delimiter or declared[1]
    delimiter = delimiter or _find_delimiter(text, request)
    if len(delimiter) != 1 or delimiter in '"\n':
        option = request.spell("delimiter")
        raise TableError(f"{option} must be one character, 'tab' or 'space', not {delimiter!r}.")
    utf8 = text.encode(errors="replace")
    check_limit(_count_cells(utf8, delimiter), MAX_CELLS, "cells")
    request.delimiter = delimiter
    return Text(text, utf8, path.resolve() if utf8 == data else None)


def split_text(text: str, request: Request) -> list[Row]:
    """Cut a text into cells, and keep the rows that hold anything."""
    delimiter = str(request.delimiter)
    rows = collect(_split(text, delimiter, request))
    if '"' in text:
        _refuse_swallowed_rows(rows, delimiter)
    return rows


def _count_cells(utf8: bytes, delimiter: str) -> int:
    """Count roughly and at once, so that too large a table is refused before it is parsed."""
    if delimiter != " ":
        return utf8.count(delimiter.encode(errors="replace")) + utf8.count(b"\n")
    blank = np.frombuffer(utf8, np.uint8) <= ord(" ")
    return int(np.count_nonzero(blank[1:] > blank[:-1]))  # the ends of words


def _refuse_swallowed_rows(rows: list[Row], delimiter: str) -> None:
    """Tell a note of several lines from data rows that a stray quotation mark has taken in."""
    width = Counter(len(cells) for _, cells in rows[:HEAD_ROWS]).most_common(1)[0][0] if rows else 0
    for number, cells in rows:
        for cell in (cell for cell in cells if "\n" in cell):
            parts = re.split(f"[{re.escape(delimiter)}\n]", cell)
            numbers = count_numbers(map(str.strip, parts))
            if len(parts) >= width * cell.count("\n") and numbers >= 2 * cell.count("\n"):
                raise TableError(
                    f"A quotation mark in row {number} takes the rows below it into one cell. "
                    "Close it, or remove it."
                )


def _decode(data: bytes, request: Request) -> str:
    option = request.spell("encoding")
    binary = f"The file holds binary data. Save it as CSV or xlsx, or pass {option}."
    marked = (name for name, marks in MARKS.items() if data.startswith(marks))
    encoding = request.options.encoding or next(marked, None)
    is_stated = encoding is not None
    if encoding is None and 4 * data[:2000].count(0) > len(data[:2000]):
        encoding = "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise TableError(f"Unknown {option} {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        if encoding and not is_stated:  # the zeros were no sign of UTF-16 after all
            raise TableError(binary) from None
        if encoding:
            raise TableError(
                f"Byte {error.start} is not valid {encoding}. Pass another {option}."
            ) from None
        lenient = data.decode("utf-8", "replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
            line = data.count(b"\n", 0, error.start) + 1
            raise TableError(
                f"The file is UTF-8 but for a damaged character in line {line}. Mend it, or pass "
                f"{option}."
            ) from None
        encoding = _guess_code_page(data, request.response)
        text = data.decode(encoding)
        finding = f"The file is not UTF-8, and was read as {encoding}."
        request.note("encoding", f"{finding} If names look wrong, pass {option}.")
    if "\0" in text:
        raise TableError(binary)
    return text


def _guess_code_page(data: bytes, response: str) -> str:
    """Prefer a code page that spells the response, then Western European if it reads cleanly."""
    passages = re.finditer(rb"[\w ]{0,20}[\x80-\xff][^\r\n]{0,60}", data)
    sample = b" ".join(passage[0] for passage in islice(passages, 200))
    matches = from_bytes(sample, cp_isolation=CODE_PAGES, threshold=1)
    chaos = {name: match.chaos for match in matches for name in match.could_be_from_charset}
    ranked = []
    for position, name in enumerate(CODE_PAGES):
        with suppress(UnicodeDecodeError):
            spelt = tidy(response).casefold() in data.decode(name).casefold()
            ranked.append((not spelt, chaos.get(name, 1) - 0.25 * (position == 0), position, name))
    return min(ranked)[-1]


def lines_of(text: str) -> Iterator[str]:
    """Give the lines one by one, with no copy of the whole."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _split(text: str, delimiter: str, request: Request) -> Iterator[Row]:
    lines = lines_of(text)
    if delimiter != " " and '"' not in text:  # the usual large file, at three times the speed
        for number, line in enumerate(lines, 1):
            line = line.removesuffix("\n")
            cells = line.split(delimiter)
            padded = " " in line or not line.replace(delimiter, "").isprintable()
            yield number, [cell.strip() for cell in cells] if padded else cells
        return
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, [cell.strip() for cell in cells]
    except csv.Error:
        remedy = f"Close its quotation mark, or pass {request.spell('delimiter')}."
        raise TableError(f"Row {number + 1} has an endless cell. {remedy}") from None


def _find_delimiter(text: str, request: Request) -> str:
    """Take the delimiter that isolates the response's name, and gives the most even rows."""
    head = text[:20_000_000]

    def merit(delimiter: str) -> tuple[bool, int]:
        filled = (cells for _, cells in _split(head, delimiter, request) if any(cells))
        try:
            rows = list(islice(filled, HEAD_ROWS))
        except TableError:
            return False, 0
        wide = [cells for cells in rows if len(cells) > 1]
        named = [len(cells) for cells in wide if holds_name(cells, request.response)]
        widths = Counter(map(len, wide))
        even = max((widths[w] + widths[w + 1] for w in named or widths), default=0)
        return bool(named) and 2 * even > len(wide), even

    return max(DELIMITERS, key=merit)
