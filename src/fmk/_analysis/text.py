"""How a result prints: a title, a table, and a few sentences."""

import textwrap
from collections.abc import Iterable, Sequence


def table(rows: Sequence[Sequence[str]], n_right: int) -> list[str]:
    """The lines of a table. Its first `n_right` columns are aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        right = map(str.rjust, row[:n_right], widths)
        left = map(str.ljust, row[n_right:], widths[n_right:])
        lines.append("  ".join([*right, *left]).rstrip())
    return lines


def summary(title: str, lines: Sequence[str], notes: Iterable[str]) -> str:
    sentences = (textwrap.fill(f"{note[:1].upper()}{note[1:]}.", 100) for note in notes)
    return "\n".join([title, "", *lines, "", *sentences]).rstrip()
