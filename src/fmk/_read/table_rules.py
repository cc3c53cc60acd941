"""Every check on a table that has a row for each curve. Each is a named rule with its message.

To add one, write a function from `Sheet` to a message or None, and put it in one of the lists at
the end. A rule that only warns must stay quiet on ordinary curves.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any, TypeAlias

import numpy as np

from .._data.grid import positions, time_kind
from .._runtime.types import Array
from .axis import Axis
from .columns import id_names, names_a_sequence, names_time, stems_of, unlike_the_others
from .numbers import reads_as_number

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}
# What pandas and polars call a column that had no name.
_EMPTY_CELL = re.compile(r"|Unnamed: \d+|_duplicated_\d+")
# What they add to a number that the header has had before.
_REPEATED = re.compile(r"(.*)(?:_duplicated_\d+|\.\d{1,2})")
_DROP_IT = "drop it or make it the index, or pass frame.to_numpy() if it really is a point"
# The rules on values look at up to so many rows, and say nothing of fewer than so many.
_MOST_ROWS, _FEWEST_ROWS = 2000, 10
# A long table has an id, a time and a few channels.
_MOST_LONG_COLUMNS = 12
# The numbers of points into which days, weeks and hours are commonly cut, with and without the end.
_CALENDAR_COUNTS = {
    count + end for count in (7, 12, 24, 48, 60, 96, 144, 168, 288, 336, 1440) for end in (0, 1)
}


@dataclass(frozen=True)
class Sheet:
    """What the rules may look at."""

    names: list[Any]
    index: Any = None
    """That of a pandas frame."""
    header: Any = None
    """The column labels as their library holds them."""
    values: Array | None = None
    """None for a table that could not be read as numbers."""
    is_integer: Sequence[bool] = ()
    """For each column, whether its type is not a float."""
    last_cells: Callable[[], Any] = tuple
    """Reads the first cells of the last column."""
    n_points: int | None = None
    """The length of the grid, if one is known."""

    @property
    def index_names(self) -> list[Any]:
        return [] if self.index is None else list(self.index.names)

    @cached_property
    def first_rows(self) -> Array:
        """The first rows; none if there are too few to judge by."""
        is_telling = self.values is not None and len(self.values) >= _FEWEST_ROWS
        return (
            self.values[:_MOST_ROWS] if self.values is not None and is_telling else np.empty((0, 0))
        )


SheetRule: TypeAlias = Callable[[Sheet], str | None]


def first_message(rules: Sequence[SheetRule], sheet: Sheet) -> str | None:
    return next(filter(None, (rule(sheet) for rule in rules)), None)


def wrong_separator(sheet: Sheet) -> str | None:
    text = [name for name in (*sheet.index_names, *sheet.names) if isinstance(name, str)]
    for mark in list(_SEPARATORS)[: len(_SEPARATORS) if len(text) == 1 else 3]:
        holders = [name for name in text if mark in name]
        if 2 * len(holders) > len(text) and "".join(holders).count(mark) > 1:
            return (
                f"the header {holders[0][:40]!r} shows that the file's separator is "
                f"{_SEPARATORS[mark]}; read it with sep={mark!r} in pandas or "
                f"separator={mark!r} in polars"
            )
    return None


def title_row(sheet: Sheet) -> str | None:
    n_empty = sum(bool(_EMPTY_CELL.fullmatch(str(name))) for name in sheet.names)
    if not 2 * n_empty > len(sheet.names) > 1:
        return None
    return (
        f"most of the header's cells are empty, as in {sheet.names[:3]}, so it is probably a "
        "title; skip that row with skiprows in pandas or skip_rows in polars"
    )


def trailing_separator(sheet: Sheet) -> str | None:
    if not (sheet.names and _EMPTY_CELL.fullmatch(str(sheet.names[-1]))):
        return None
    if not set(map(str, sheet.last_cells())) <= {"nan", "None", "<NA>"}:
        return None
    return (
        f"the last column, {sheet.names[-1]!r}, is empty, as when each line ends in a separator; "
        "drop it"
    )


def too_few_columns(sheet: Sheet) -> str | None:
    if len(sheet.names) >= 2:
        return None
    mend = _reset_the_index(sheet) if len(sheet.index_names) > 1 else "check how it was read"
    return (
        f"the frame has {len(sheet.names)} feature(s), but each row must be a curve of at least 2 "
        f"points; {mend}"
    )


def id_column(sheet: Sheet) -> str | None:
    # If the grid counts every column, whole numbers are no sign of an id.
    is_integer = (
        [False] * len(sheet.names) if sheet.n_points == len(sheet.names) else sheet.is_integer
    )
    if not (found := id_names(sheet.names, is_integer)):
        return None
    return (
        f"column {found[0]!r} looks like an id or a label, not a point of the curves; {_DROP_IT}. "
        "A table with a row for each curve and time goes to fmk.from_long, or to fmk.trajectories"
    )


def indexed_long_table(sheet: Sheet) -> str | None:
    levels = sheet.index_names
    if len(levels) < 2 or (names_a_sequence(sheet.names) and not names_time(levels[-1])):
        return None
    mend = _reset_the_index(sheet)
    return f"each row of the frame is taken as a curve; {mend}, and else pass to_numpy()"


def several_levels_of_columns(sheet: Sheet) -> str | None:
    levels = getattr(sheet.header, "codes", ())
    if sum(len(set(level)) > 1 for level in levels if np.ndim(level)) <= 1:
        return None
    return (
        "the columns are a MultiIndex, but are taken as the points of one channel; for several "
        "channels, give the long table to fmk.from_long, and else pass frame.to_numpy()"
    )


def first_curve_as_header(sheet: Sheet) -> str | None:
    """The names are numbers that repeat, or that rise and fall among the columns' own values."""
    if sheet.values is None or not all(isinstance(name, str) for name in sheet.names):
        return None
    cells = [name for name in sheet.names if not re.fullmatch(r"|Unnamed: \d+", name)]
    written = [_before_renaming(name, cells) for name in cells]
    if len(written) < 4 or not all(map(reads_as_number, written)):
        return None
    numbers, rows = np.array(list(map(float, written))), sheet.first_rows
    is_curve = len(set(written)) < len(written)
    if rows.shape[1] == len(numbers) and not _is_whole(numbers).all():
        turns = np.count_nonzero(np.diff(np.sign(np.diff(numbers))))
        is_among = (np.fmin.reduce(rows) <= numbers) & (numbers <= np.fmax.reduce(rows))
        is_curve |= bool(turns > 1 and is_among.mean() > 0.8)
    if not is_curve:
        return None
    return (
        f"the header, which begins {sheet.names[:3]}, looks like a curve, which is then lost; if "
        "the file has no header, read it with header=None in pandas or has_header=False in polars"
    )


def stray_names(sheet: Sheet) -> str | None:
    if not (strays := unlike_the_others(sheet.names)):
        return None
    listed = ", ".join(map(repr, strays))
    return f"column {listed} is named unlike the others, but is taken as a point; {_DROP_IT}"


def numeric_long_table(sheet: Sheet) -> str | None:
    """One column repeats an id, and another holds the times of each id, once each."""
    rows = sheet.first_rows
    if not 3 <= rows.shape[1] <= _MOST_LONG_COLUMNS:
        return None
    for id_at, time_at in permutations(range(rows.shape[1]), 2):
        if _are_ids_and_times(rows[:, id_at], rows[:, time_at]):
            return (
                f"each row is taken as a curve of {rows.shape[1]} points, but the columns "
                f"{sheet.names[id_at]!r} and {sheet.names[time_at]!r} look like ids and times. A "
                "table with a row for each curve and time goes to fmk.from_long, or to "
                "fmk.trajectories; else pass to_numpy()"
            )
    return None


def class_column(sheet: Sheet) -> str | None:
    """The first or the last column varies in whole numbers, and the others do not."""
    values = sheet.values
    if values is None or values.dtype.kind != "f" or min(values.shape) < _FEWEST_ROWS:
        return None
    # Files are often sorted by class, so the rows come from all over.
    rows = values[:: -(-len(values) // 64)]
    for edge, inner in ((0, slice(1, 4)), (-1, slice(-4, -1))):
        column = rows[:, edge]
        if not (_is_whole(column).all() and np.ptp(column) > 0):
            continue
        if _is_whole(rows[:, inner]).mean() < 0.2:
            name = sheet.names[edge] if sheet.names else edge % values.shape[1]
            return (
                f"column {name!r} holds only whole numbers, unlike its neighbours, so it looks "
                "like a class or an id, but it is taken as a point of the curves; drop it, or "
                "filter this warning if it really is a point"
            )
    return None


def stamps_down_the_rows(sheet: Sheet) -> str | None:
    """The index ticks like a clock, and the columns are not the times within a tick."""
    if not (sheet.first_rows.size and (step := _regular_step(sheet.index))):
        return None
    header, rows = Axis(sheet.header, "the header").times, sheet.first_rows
    if header and time_kind(header.values) != "numbers":
        return None
    is_within_a_day = step < 86_400
    if not is_within_a_day and len(sheet.names) in _CALENDAR_COUNTS:
        return None
    is_header_a_grid = bool(header) or all(names_time(stem) for stem in stems_of(sheet.names))
    with np.errstate(all="ignore"):
        spread = np.abs(rows - rows.mean(axis=1, keepdims=True)).mean()
        are_rows_smooth = np.abs(np.diff(rows, axis=1)).mean() < 0.8 * spread
    if are_rows_smooth and (is_header_a_grid or not is_within_a_day):
        return None
    return (
        "the index holds evenly spaced time stamps, but each row is taken as a curve; if each "
        "column is one, transpose the frame (frame.T), and else pass frame.to_numpy()"
    )


def _before_renaming(name: str, names: list[str]) -> str:
    """The cell that a reader renamed to `name`, because another column had it first."""
    match = _REPEATED.fullmatch(name)
    # "5.1" may be a number of its own, where "5.0.1" cannot.
    return match[1] if match and match[1] in names and not reads_as_number(name) else name


def _reset_the_index(sheet: Sheet) -> str:
    levels = tuple(sheet.index_names)
    return f"if it is a long table, indexed by {levels}, pass reset_index() of it to fmk.from_long"


def _is_whole(values: Array) -> Array:
    return np.asarray(np.isfinite(values) & (values == np.round(values)))


def _are_ids_and_times(ids: Array, times: Array) -> bool:
    n_ids, n_times = np.unique(ids).size, np.unique(times).size
    if not (_is_whole(ids).all() and 2 <= n_ids <= len(ids) / 3):
        return False
    order = np.argsort(ids, kind="stable")
    is_same_id = np.diff(ids[order]) == 0
    if (np.diff(times[order].astype(float))[is_same_id] > 0).all():
        return True
    # In any order of rows, no pair repeats. The pairs fill most of a grid, or else the ids count
    # their subjects without a gap.
    n_pairs = len(np.unique(np.column_stack([ids, times]), axis=0))
    counts_subjects = (
        n_ids >= _FEWEST_ROWS and np.ptp(ids) + 1 == n_ids and not _is_whole(times).all()
    )
    has_few_rows_each = np.unique(ids, return_counts=True)[1].max() <= 4 * len(ids) / n_ids
    fills_grid = n_ids * n_times <= 2 * len(ids)
    return (n_pairs >= 0.98 * len(ids) and counts_subjects and has_few_rows_each) or (
        n_pairs == len(ids) and fills_grid
    )


def _regular_step(index: Any) -> float | None:
    """The seconds between an index's time stamps, if nearly all of them are evenly spaced."""
    if index is None or index.nlevels > 1 or getattr(index.dtype, "kind", "O") in "iufb":
        return None
    times = Axis(index[:100], "the index").times
    if not times or time_kind(times.values) == "numbers":
        return None
    steps = np.diff(positions(times.values, times.values[0]))
    step = float(np.median(steps))
    return step if step > 0 and np.mean(steps == step) > 0.9 else None


# Why reading failed, if the header shows that the file was misread. These explain other errors.
MISREADINGS: list[SheetRule] = [wrong_separator, title_row, trailing_separator]
# A table is refused by the first of these that speaks.
REFUSALS: list[SheetRule] = [too_few_columns, id_column]
# The first of these that speaks gives a warning.
DOUBTS: list[SheetRule] = [
    first_curve_as_header,
    indexed_long_table,
    several_levels_of_columns,
    stray_names,
]
# These read the values, and are asked only of training curves. `class_column` is asked of arrays
# too.
TRAINING_DOUBTS: list[SheetRule] = [numeric_long_table, class_column, stamps_down_the_rows]
