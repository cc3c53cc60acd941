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

from .._data.grid import DAY, positions, time_kind
from .._runtime.types import Array
from .axis import Axis
from .columns import (
    id_names,
    names_a_sequence,
    names_an_axis,
    names_time,
    stems_of,
    unlike_the_others,
)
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
    # pandas makes an index of the cells that a short first line has no names for.
    n_unnamed = sheet.index_names.count(None) if len(sheet.index_names) > 1 else 0
    if not 2 * (n_empty + n_unnamed) > len(sheet.names) + n_unnamed > 1:
        return None
    return (
        f"most of the header's cells are empty, as in {sheet.names[:3]}, so it is probably a "
        "title; skip that row with skiprows in pandas or skip_rows in polars"
    )


def trailing_separator(sheet: Sheet) -> str | None:
    if not sheet.names or not set(map(str, sheet.last_cells())) <= {"nan", "None", "<NA>"}:
        return None
    empty = f"the last column, {sheet.names[-1]!r}, is empty, as when each line ends in a separator"
    if _EMPTY_CELL.fullmatch(str(sheet.names[-1])):
        return f"{empty}; drop it"
    if sheet.index_names != [None] or Axis(sheet.index, "the index").only_counts:
        return None
    return (
        f"{empty}. pandas has then shifted every column by one, so read the file with "
        "index_col=False. If the columns are right, drop that one"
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
    return f"each row of the frame would be taken as a curve; {mend}, and else pass to_numpy()"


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
        f"the header, which begins {sheet.names[:3]}, looks like a curve, which would be lost; if "
        "the file has no header, read it with header=None in pandas or has_header=False in polars, "
        "and else pass frame.to_numpy()"
    )


def stray_names(sheet: Sheet) -> str | None:
    if not (sheet.names and (strays := unlike_the_others(sheet.names))):
        return None
    listed = ", ".join(map(repr, strays))
    return f"column {listed} is named unlike the others, but is taken as a point; {_DROP_IT}"


def numeric_long_table(sheet: Sheet) -> str | None:
    """One column repeats an id, and another holds the times of each id, once each."""
    rows = sheet.first_rows
    if not 3 <= len(sheet.names) == rows.shape[1] <= _MOST_LONG_COLUMNS:
        return None
    for id_at, time_at in permutations(range(rows.shape[1]), 2):
        if _are_ids_and_times(rows[:, id_at], rows[:, time_at]):
            return (
                f"each row would be a curve of {rows.shape[1]} points, but the columns "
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
    is_within_a_day = step < DAY
    if not is_within_a_day and len(sheet.names) in _CALENDAR_COUNTS:
        return None
    is_header_a_grid = bool(header) or all(names_time(stem) for stem in stems_of(sheet.names))
    if _are_smooth(rows) and (is_header_a_grid or not is_within_a_day):
        return None
    return (
        "the index holds evenly spaced time stamps, but each row is taken as a curve; if each "
        "column is one, transpose the frame (frame.T), and else pass frame.to_numpy()"
    )


def points_down_the_rows(sheet: Sheet) -> str | None:
    """The index or the first column counts times or wavelengths, and the rows are no curves."""
    rows, name = sheet.first_rows, None
    if not (sheet.names and rows.size):
        return None
    if (
        names_an_axis(sheet.names[0])
        and _is_monotone(rows[:, 0])
        and sheet.names.count(sheet.names[0]) == 1
    ):
        return (
            f"column {sheet.names[0]!r} holds the grid, so each other column is a curve; make it "
            "the index, and transpose the frame: frame.set_index(frame.columns[0]).T"
        )
    if len(sheet.index_names) == 1:
        times = Axis(sheet.index[:100], "the index").times
        is_clock = bool(times and time_kind(times.values) == "timedeltas")
        is_named = bool(times and time_kind(times.values) == "numbers")
        is_named &= names_an_axis(sheet.index_names[0])
        if is_clock or is_named or (_regular_step(sheet.index) or DAY) < DAY:
            name = sheet.index_names[0] or "times"
    if name is None or (_are_smooth(rows) and _has_grid(sheet)) or not _are_smooth(rows.T):
        return None
    return (
        f"the index holds {name}, so each column seems to be a curve, but each row is taken as "
        "one; transpose the frame (frame.T), or pass frame.to_numpy() if the rows are the curves"
    )


def copies_of_the_grid(sheet: Sheet) -> str | None:
    """A spectrometer writes the wavelengths anew before each spectrum."""
    if sheet.values is None:
        return None
    for kind, lines in (("row", sheet.values), ("column", sheet.values.T)):
        for first in (0, 1) if len(lines) >= 5 and lines.shape[1] >= _FEWEST_ROWS else ():
            copies, others = (lines[at:20:2, :_MOST_ROWS] for at in (first, 1 - first))
            if (
                (copies == copies[0]).all()
                and _is_monotone(copies[0])
                and (others != others[0]).any()
            ):
                return (
                    f"every second {kind} is a copy of one grid, as in a spectrometer's file; keep "
                    f"the {kind}s between them, and put one spectrum in each row"
                )
    return None


def yes_or_no_column(sheet: Sheet) -> str | None:
    """A column such as sex has two values, and a name that is unlike those of the points."""
    rows = sheet.first_rows
    for name in unlike_the_others(sheet.names) if sheet.names and rows.size else ():
        column = rows[:, sheet.names.index(name)]
        if np.unique(column[~np.isnan(column)]).size == 2 and np.unique(rows).size > _FEWEST_ROWS:
            return f"column {name!r} has only two values, so it describes the curves; {_DROP_IT}"
    return None


def numbered_as_text(sheet: Sheet) -> str | None:
    """The names were sorted as text, so that t10 comes before t2."""
    found = [re.fullmatch(r"(\D*)(\d+)(\D*)", str(name)) for name in sheet.names]
    if not (sheet.n_points and found and all(found)):
        return None
    patterns, numbers = zip(*((one.group(1, 3), int(one[2])) for one in found if one), strict=True)
    is_sorted_as_text = sorted(map(str, sheet.names)) == list(map(str, sheet.names))
    if len(set(patterns)) > 1 or not is_sorted_as_text or sorted(numbers) == list(numbers):
        return None
    return (
        f"the columns, which begin {sheet.names[:4]}, are sorted as text, and so do not follow the "
        "grid; order them by their numbers, as with frame[sorted(frame, key=len)]"
    )


def _are_smooth(rows: Array) -> bool:
    with np.errstate(all="ignore"):
        offsets = np.nan_to_num(rows - np.nan_to_num(rows).mean(axis=1, keepdims=True))
        return bool(np.abs(np.diff(offsets, axis=1)).mean() < 0.8 * np.abs(offsets).mean())


def _is_monotone(values: Array) -> bool:
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def _has_grid(sheet: Sheet) -> bool:
    """Whether the header holds times or numbers, or numbers its names."""
    return bool(Axis(sheet.header, "the header").times) or len(set(stems_of(sheet.names))) == 1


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
MISREADINGS: list[SheetRule] = [title_row, wrong_separator, trailing_separator]
# A table is refused by the first of these that speaks.
REFUSALS: list[SheetRule] = [too_few_columns, id_column, first_curve_as_header, indexed_long_table]
# So are training curves by these, which read the values, and are asked of arrays too.
TRAINING_REFUSALS: list[SheetRule] = [
    trailing_separator,
    numeric_long_table,
    copies_of_the_grid,
    points_down_the_rows,
    numbered_as_text,
    yes_or_no_column,
]
# The first of these that speaks gives a warning. Each is a guess, and may be harmless.
DOUBTS: list[SheetRule] = [
    several_levels_of_columns,
    stray_names,
    class_column,
    stamps_down_the_rows,
]
