"""Recognise what a column holds, and encode categories."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd

from kappalib.checks import Notice, detail
from kappalib.datafiles.request import Request
from kappalib.datafiles.text import Date, tidy

MISSING = {
    *["", "na", "n/a", "n.a.", "nan", "-nan", "null", "<na>", "nat", "missing", r"\n"],
    *[".", "..", "?", "-", "--", "---", "\u2013", "\u2014"],
    *["#n/a", "#na", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?", "#error!"],
    *["#spill!", "#calc!", "#field!", "#blocked!", "#connect!", "#busy!", "#unknown!", "#python!"],
    *["#getting_data", "#timeout!", "#external!"],
}
MISSING_OR_NONE = MISSING | {"none"}
YES_NO = [({"yes", "y"}, {"no", "n"}), ({"true", "t"}, {"false", "f"})]
CODES_FOR_MISSING = (-99, -999, -9999, 999, 9999, 99999)
MAX_LEVELS = 50
LOOKS_LIKE_AN_ID = "looks like an ID"
HOLDS_LABELS = "holds free text or labels"

_MONTH = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)\.?"
)
_TIME = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?\d\d)?"
DATE = re.compile(
    rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){{1,2}}|\d{{4}}-\d\d"
    rf"|(\d\d?\W*)?{_MONTH}\W*\d{{1,4}}(\w\w)?(\W+\d{{2,4}})?|\d\d?\W*{_MONTH}"
    r"|\d\d?-[^\W\d]{3,4}-(\d\d){1,2})"  # as a spreadsheet writes them in any language
    rf"([ t]{_TIME})?|{_TIME}",
    re.IGNORECASE,
)
ID_WORDS = {"id", "uid", "uuid", "identifier", "rowid", "rownames", "rownum", "idx"}
COUNTER_SIGNS = ("#", "no", "nr")
COUNTER_NAMES = re.compile(
    r"((row|obs|observation|case|record|sample|serial|subject|patient|participant|respondent) ?)"
    r"(no|nr|num|number|code|id)?|index|level 0"
)


def spelling_key(word: str) -> str:
    """Make -999 and -999.00 one code for missing, and likewise Refused and refused."""
    return re.sub(r"(?<=\d)[.,]0+$", "", word) if word.endswith("0") else word.casefold()


def present(cells: pd.Series, spellings: Sequence[str], factor: bool, kept: bool) -> pd.Series:
    """Drop the missing cells.

    "None" is missing among numbers, but a level among words; so is "-" beside "+". In a column of
    words that the user asked to keep, every word is a level.
    """
    distinct = cells.unique()
    given = {"", *map(spelling_key, spellings)}
    usual = (cell for cell in distinct if cell.casefold() not in MISSING_OR_NONE)
    numeric = all(re.search(r"^\W*\d|^(True|False)$", cell) for cell in islice(usual, 100))
    if numeric:
        missing = MISSING if factor else MISSING_OR_NONE
    else:
        missing = set() if kept else MISSING - ({"-"} if "+" in distinct else set())
    absent = [cell for cell in distinct if cell.casefold() in missing]
    absent += [cell for cell in distinct if spellings and spelling_key(cell) in given]
    return cells[~cells.isin(["", *absent])]


def name_words(name: str) -> list[str]:
    """Split a name such as "PatientID" or "follow_up" into lower-case words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def has_telling_name(name: str) -> bool:
    """Say whether a name could count against a column of numbers, in ``why_not_a_predictor``."""
    words = name_words(name)
    return bool(
        {*ID_WORDS, "date", "timestamp"}.intersection(words)
        or COUNTER_NAMES.fullmatch(" ".join(words))
        or name.casefold().rstrip(".") in COUNTER_SIGNS
    )


def why_not_a_predictor(name: str, cells: pd.Series, numeric: bool) -> str | None:
    """Judge by the name and the text, before any number is read."""
    words = name_words(name)
    sample = cells.iloc[:200]
    fractional = numeric and any(re.search(r"[.,]\d*[1-9]", cell) for cell in sample)
    dates = sum(isinstance(cell, Date) or bool(DATE.fullmatch(cell)) for cell in sample)
    serial = all(re.fullmatch(r"\d{5,}", cell) for cell in sample)  # Excel's days, or 20210131
    if 2 * dates > len(sample) or (words[-1:] in (["date"], ["timestamp"]) and serial):
        return "holds dates"
    counter = COUNTER_NAMES.fullmatch(" ".join(words)) and cells.nunique() > min(10, len(cells) - 1)
    counter = counter or (name.casefold().rstrip(".") in COUNTER_SIGNS and cells.is_unique)
    if not fractional and (counter or ID_WORDS.intersection(words[:1] + words[-1:])):
        return LOOKS_LIKE_AN_ID
    if not numeric and cells.str.casefold().nunique() > min(MAX_LEVELS, max(2, len(cells) // 2)):
        return HOLDS_LABELS
    return None


def is_like_an_id(values: np.ndarray) -> bool:
    """Say whether each row has a different whole number. The first row settles most columns."""
    is_whole = values.dtype.kind == "f" and values[0] % 1 == 0 and (values % 1 == 0).all()
    return is_whole and len(np.unique(values)) == len(values)


def judge(
    name: str, values: np.ndarray, vouched: bool, first: bool, request: Request
) -> str | None:
    """Give a reason to leave numbers out, or else note what is odd about them."""
    # Row numbers are consecutive in any order, or rise in the first column.
    is_counter = not vouched and is_like_an_id(values)
    if is_counter and (np.ptp(values) == len(values) - 1 or (first and all(np.diff(values) > 0))):
        return "looks like a row number"
    largest = abs(values).max()
    for code in (code for code in CODES_FOR_MISSING if abs(code) == largest):
        others = values[values != code]
        # A code that repeats gets a caution, once the gaps are settled.
        if 0 < len(others) == len(values) - 1 and abs(code) > 3 * abs(others).max():
            advice = f"If that means missing, pass {request.spell(missing=code)}."
            request.note("missing code", f"Column {name!r} holds {code}. {advice}", name)
    return None


def to_levels(name: str, cells: pd.Series, request: Request) -> pd.Series:
    """Give one spelling, the commonest, to levels that differ only in how they are typed."""
    cells = cells.map({cell: tidy(cell) for cell in cells.unique()})
    counts = cells.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    spelling: dict[str, str] = {}
    merged = {cell: spelling.setdefault(_level_key(cell), cell) for cell in counts.index}
    if len(spelling) in (1, len(merged)):  # where case is the only difference, it has a meaning
        return cells
    pairs = ", ".join(f"{cell!r} as {level!r}" for cell, level in merged.items() if cell != level)
    advice = f"To keep them apart, pass {request.spell(categorical=name)}."
    request.note("levels", f"Column {name!r}: read {pairs}. {advice}", name)
    return cells.map(merged)


def _level_key(cell: str) -> str:
    """Ignore the letters' case and width, and a full stop after a word."""
    return re.sub(r"(?<=[^\W\d])\.$", "", unicodedata.normalize("NFKC", cell).casefold())


def encode(name: str, levels: pd.Series) -> tuple[dict[str, np.ndarray], Notice]:
    """Make 0/1 columns, and say how. The commonest level is the baseline; yes/no keeps its name."""
    counts = levels.value_counts().sort_index()
    seen = {level.casefold() for level in counts.index}
    for yes, no in YES_NO:
        if seen <= yes | no and seen & yes and seen & no:
            answers = levels.str.casefold().isin(yes).to_numpy(float)
            return {name: answers}, detail("coding", f"Column {name!r} is yes/no, coded 1/0.", name)
    baseline = counts.idxmax()
    others = counts.index.drop(baseline)
    columns = {f"{name}={level}": (levels == level).to_numpy(float) for level in others}
    notice = f"Column {name!r} is a factor with {len(counts)} levels; the baseline is {baseline!r}."
    if len(lone := counts.index[counts == 1]):
        notice += f" {len(lone)} of them, such as {lone[0]!r}, occur once: check their spelling."
    return columns, detail("coding", notice, name)
