"""The progress bars of `verbose=True`."""

from collections.abc import Iterator
from contextlib import contextmanager

from .checks import import_extra
from .types import Progress


@contextmanager
def progress_bar(title: str, verbose: bool) -> Iterator[Progress]:
    """Yield a function that takes the share of the work done."""
    if not verbose:
        yield lambda _share: None
        return
    tqdm = import_extra("tqdm", "verbose=True").tqdm
    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(desc=title, total=1.0, bar_format=shape, miniters=0) as bar:

        def show(share: float) -> None:
            bar.update(max(0.0, min(share, 1.0) - bar.n))

        yield show
        show(1.0)
