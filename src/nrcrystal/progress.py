"""Progress and time left, for long work."""

import contextlib
import logging
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

log = logging.getLogger("nrcrystal")
Item = TypeVar("Item")


def spoken(seconds: float) -> str:
    for unit, size in ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


def in_bytes(size: float) -> str:
    if size > 5e8:
        return f"{size / 1e9:,.2f} GB"
    return f"{size / 1e6:.1f} MB" if size > 5e5 else f"{size / 1e3:.0f} kB"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show warnings as sentences, without the file and line that raised them."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: log.warning("Warning: %s", message)
        yield


def _logged(text: str) -> None:
    log.warning(text, extra={"progress": True})


class Progress:
    """Says a line when told of progress, after `every` seconds; and each time `slowing` later."""

    def __init__(
        self, every: float = 10.0, say: Callable[[str], None] = _logged, slowing: float = 1.0
    ) -> None:
        self._every, self._say, self._slowing = every, say, slowing
        self._started = self._said = time.monotonic()
        self._first_share: float | None = None  # a resumed job does not start from zero

    def update(self, share: float | None, what: str) -> None:
        """`share` of the work is done; None if the total is unknown."""
        if self._first_share is None:
            self._first_share = share
        if (now := time.monotonic()) - self._said < self._every:
            return
        self._said, self._every = now, self._every * self._slowing
        if share is not None and share > (first := self._first_share or 0.0):
            left = (now - self._started) * (1 - share) / (share - first)
            what += f", {share:.0%} done, about {spoken(left)} left"
        self._say(what)


def with_progress(items: Iterable[Item], count: int, what: str) -> Iterator[Item]:
    progress = Progress()
    for index, item in enumerate(items):
        progress.update(index / count, f"{what} {index} of {count}")
        yield item
