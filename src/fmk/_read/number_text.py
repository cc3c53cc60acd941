"""Says how to read numbers that came as text, whichever way they are written."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_MOST_EXAMINED = 100_000


class Style(NamedTuple):
    decimal: str
    thousands: str = ""

    def fits(self, text: str) -> bool:
        if self == PLAIN:
            return reads_as_number(text)
        point, group = re.escape(self.decimal), re.escape(self.thousands)
        whole = rf"(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)"
        return bool(re.fullmatch(rf"\s*(?=.*\d)[-+]?{whole}({point}\d*)?([eE][-+]?\d+)?\s*", text))

    def describe(self) -> str:
        grouped = f"digits grouped by {self.thousands!r}" * bool(self.thousands)
        return " and ".join(filter(None, ["decimal commas" * (self.decimal == ","), grouped]))

    def in_a_file(self) -> str:
        if not self.thousands:
            return "read the file with decimal=',' in pandas or decimal_comma=True in polars"
        if not self.thousands.isascii():  # pandas' fast parser takes single bytes only
            return f"convert the column with {self.in_place()}"
        return (
            f"read the file with decimal={self.decimal!r}, thousands={self.thousands!r} in pandas"
        )

    def in_place(self) -> str:
        ungroup = f".str.replace({self.thousands!r}, '')" * bool(self.thousands)
        return ungroup + ".str.replace(',', '.')" * (self.decimal == ",") + ".astype(float)"


PLAIN = Style(".")
# The simplest come first. The spaces are plain, no-break and narrow.
_STYLES = [PLAIN, Style(","), Style(".", ","), Style(",", ".")]
_STYLES += [Style(decimal, group) for group in " \xa0\u202f'\u2019" for decimal in ".,"]


def reads_as_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def best_styles(text: Sequence[str]) -> list[Style]:
    """For each decimal mark that fits the most cells, its simplest style."""
    cells = list(dict.fromkeys(text))[:_MOST_EXAMINED]
    counts = [sum(map(style.fits, cells)) for style in _STYLES]
    best = [style for style, count in zip(_STYLES, counts, strict=True) if count == max(counts)]
    rival = [style for style in best if style.decimal != best[0].decimal]
    is_at_stake = any(re.search(r"\d[.,]\d", cell) for cell in cells)
    return [best[0], *rival[:is_at_stake]]


def why_not_numbers(
    text: Sequence[str], more_text: Sequence[str] = (), header: bool = False
) -> str:
    """What `text` holds, and the mend. The rest of its table may show how numbers are written."""
    fitting = (s for s in best_styles([*text, *more_text]) if more_text and all(map(s.fits, text)))
    styles = list(fitting) or best_styles(text)
    style = styles[0]
    if (culprit := next((cell for cell in text if not style.fits(cell)), None)) is not None:
        if "\u2212" in culprit:
            return f"text with a typeset minus sign, such as {culprit!r}; replace that with '-'"
        return (
            f"text, such as {culprit!r}; if it is an id or a label, drop it or make it the index, "
            "and if it marks a gap, read it as missing (na_values in pandas)"
        )

    def mend(style: Style) -> str:
        if style == PLAIN:
            return "convert it with astype(float)"
        in_place = f"no reader converts a header, so use frame.columns{style.in_place()}"
        return in_place if header else style.in_a_file()

    example = next((cell for cell in text if not reads_as_number(cell)), text[0])
    kind = "numbers as text" if style == PLAIN else f"text with {style.describe()}"
    doubt = "".join(f". If it has {other.describe()}, {mend(other)}" for other in styles[1:])
    return f"{kind}, such as {example!r}; {mend(style)}{doubt}"
