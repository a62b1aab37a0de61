"""Holding back Ctrl-C and other signals, so that they tear no frame or file."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterable, Iterator


class Stopped(KeyboardInterrupt):
    """The signal with this `number` has asked the run to stop."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


@contextlib.contextmanager
def held_back(numbers: Iterable[int]) -> Iterator[Callable[[], None]]:
    """Only note these signals. Gives a function that raises `Stopped` if any has come."""
    received: list[int] = []

    def note(number: int, _: object) -> None:
        received.append(number)

    def stop_if_asked() -> None:
        if received:
            raise Stopped(received[0])

    if threading.current_thread() is not threading.main_thread():
        numbers = []  # Python gives signals to the main thread alone
    previous = {number: signal.signal(number, note) for number in numbers}
    try:
        yield stop_if_asked
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
