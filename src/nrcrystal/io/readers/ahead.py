"""Reading ahead, so that several cores can each seek the particles of a picture.

Nothing of this shows. Frames, notes and errors come in the order that they would have on one core.
Frames that are no pictures are read only when they are asked for.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from nrcrystal.arrays import FloatArray
from nrcrystal.io.readers.common import RawFrame, Search
from nrcrystal.jit import thread_count
from nrcrystal.machine import memory_bytes

Label = TypeVar("Label")

_AHEAD = 2  # pictures for each thread
_BYTES_PER_PIXEL = 40  # that a thread needs while it works on a picture
_MEMORY_SHARE = 0.25  # of the machine's, which all threads together may take


def threads_for(pixels: int) -> int:
    """Return how many pictures of this size to work on at once.

    The kernels' limit counts, which a job of the workflow sets; and so do the cores and the memory
    that this process may use.
    """
    threads = thread_count()
    if hasattr(os, "sched_getaffinity"):
        threads = min(threads, len(os.sched_getaffinity(0)))
    with_room = int(_MEMORY_SHARE * memory_bytes() / (_BYTES_PER_PIXEL * max(pixels, 1)))
    return max(min(threads, with_room), 1)


class _Task:
    """The search in one picture, which a thread of the pool or the reader's own thread makes."""

    def __init__(self, search: Search, pool: ThreadPoolExecutor) -> None:
        self.notes: list[str] = []
        self._search = search
        self.future = pool.submit(search.find, self.notes.append)

    def do_here(self) -> None:
        """Make the search now, unless a thread has begun it. An error waits for its turn."""
        if self.future.cancel():
            self.future = Future[FloatArray]()
            try:
                self.future.set_result(self._search.find(self.notes.append))
            except Exception as error:
                self.future.set_exception(error)


class ReadAhead(Generic[Label]):
    """Completes the frames whose particles have yet to be sought.

    The readers must say their notes through its `note`, which keeps each until its turn.
    """

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._waiting = deque[str | Exception | tuple[Label, RawFrame, _Task | None]]()
        self._tasks = deque[_Task]()
        self._pool: ThreadPoolExecutor | None = None
        self._threads = 0  # until the first picture has shown its size

    def note(self, text: str) -> None:
        self._waiting.append(text)

    def completed(
        self, frames: Iterator[tuple[Label, RawFrame]]
    ) -> Iterator[tuple[Label, RawFrame]]:
        """Yield the same frames and labels, each frame with its points."""
        has_more = True
        try:
            while has_more or self._waiting:
                if has_more and self._has_room():
                    has_more = self._fetch(frames)
                    continue
                entry = self._waiting.popleft()
                if isinstance(entry, Exception):
                    raise entry
                if isinstance(entry, str):
                    self._say(entry)
                else:
                    label, raw, task = entry
                    yield label, self._with_points(raw, task)
        finally:
            if self._pool:
                self._pool.shutdown(cancel_futures=True)

    def _has_room(self) -> bool:
        """Return whether to read on: if nothing waits, or if the last to wait is a picture."""
        if not self._waiting:
            return True
        last = self._waiting[-1]
        is_picture = isinstance(last, tuple) and last[2] is not None
        return is_picture and len(self._tasks) < _AHEAD * self._threads

    def _fetch(self, frames: Iterator[tuple[Label, RawFrame]]) -> bool:
        """Read one more frame, and return whether there was one."""
        try:
            label, raw = next(frames)
        except StopIteration:
            return False
        except Exception as error:
            self._waiting.append(error)
            return False
        self._waiting.append((label, raw, self._begun(raw.search) if raw.search else None))
        return True

    def _begun(self, search: Search) -> _Task | None:
        """Hand a search to the other threads, if there are any."""
        if not self._threads:
            self._threads = threads_for(search.pixels)
            if self._threads > 1:
                self._pool = ThreadPoolExecutor(self._threads - 1, "pictures")
        if not self._pool:
            return None
        self._tasks.append(_Task(search, self._pool))
        return self._tasks[-1]

    def _with_points(self, raw: RawFrame, task: _Task | None) -> RawFrame:
        if raw.search is None:
            return raw
        if task is None:
            return raw._replace(points=raw.search.find(self._say), search=None)
        for other in self._tasks:  # this thread works too, while it has to wait
            if not task.future.done():
                other.do_here()
        self._tasks.popleft()
        task.future.exception()  # which waits for it
        for text in task.notes:
            self._say(text)
        return raw._replace(points=task.future.result(), search=None)
