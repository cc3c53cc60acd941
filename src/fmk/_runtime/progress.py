"""The progress bars of `verbose=True`."""

from collections.abc import Callable, Container, Iterator
from contextlib import ExitStack, contextmanager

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


@contextmanager
def stage_bars(
    titles: Container[str], verbose: bool
) -> Iterator[tuple[Progress | None, Callable[[str], None] | None]]:
    """Yield a function for the share done, and one that is told each stage's name as it begins."""
    if not verbose:
        yield None, None
        return
    with ExitStack() as bar:
        show: Progress | None = None

        def begin(stage: str) -> None:
            nonlocal show
            bar.close()
            show = bar.enter_context(progress_bar(stage, stage in titles))

        yield lambda share: show(share) if show else None, begin
