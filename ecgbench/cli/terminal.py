"""What the commands share on the terminal: messages and progress, both on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def say(message: str) -> None:
    """Tell the user something without touching standard output."""
    print(message, file=sys.stderr)


@contextmanager
def progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that shows a bar, or a line now and then in a log."""
    if not sys.stderr.isatty():
        yield _logged_progress(title)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _logged_progress(title: str, every_s: float = 5.0) -> Callable[[int, int], None]:
    from time import monotonic

    last = monotonic()

    def show(done: int, total: int) -> None:
        nonlocal last
        if monotonic() - last >= every_s:
            last = monotonic()
            say(f"{title}: {done / total:.0%}")

    return show
