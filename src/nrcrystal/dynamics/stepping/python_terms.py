"""Terms that have no compiled form, such as a mesh or a user's field, within the compiled loop.

The loop calls a kernel, as for any other term. That kernel leaves the positions in a mailbox,
calls back into Python, and takes the forces from the mailbox again.
"""

import ctypes
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.handles import Handle, borrowed, call_c_function, routine_of
from nrcrystal.dynamics.stepping.terms import Routine, Term
from nrcrystal.jit import kernel
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Strain

_NOTE = np.dtype(
    [("time", float), ("top", complex), ("closest", float), ("answered", bool)], align=True
)


class NoAnswer(Exception):
    """A term has raised an exception, which cannot pass through compiled code itself."""


class _Mailbox(NamedTuple):
    callback: int  # its address
    positions: ComplexArray
    forces: ComplexArray
    note: np.ndarray  # (1,)


class PythonTerm:
    """Lets the loop call a `term` on so many `particles`, in what the flow has made of `cell`.

    If the term raises an exception, the loop raises `NoAnswer`, and `failure` is that exception.
    """

    def __init__(self, term: Term, cell: Cell, particles: int) -> None:
        self.failure: BaseException | None = None
        self._term = term
        self._cell = cell
        self._callback = ctypes.CFUNCTYPE(None)(self._answer)
        self._mailbox = _Mailbox(
            callback=ctypes.cast(self._callback, ctypes.c_void_p).value or 0,
            positions=np.empty(particles, complex),
            forces=np.empty(particles, complex),
            note=np.zeros(1, _NOTE),
        )

    def routine(self) -> Routine:
        """Return what the loop calls. It holds only as long as this object does."""
        return routine_of(_ask_python, _handle_of(self._mailbox))

    def _answer(self) -> None:
        try:
            mailbox = self._mailbox
            time, top, _, _ = mailbox.note.item(0)
            cell = Strain(top.real, top.imag).of(self._cell)
            mailbox.forces[:] = self._term(mailbox.positions, time, cell)
            mailbox.note[0] = time, top, self._term.closest, True
        except BaseException as failure:  # Ctrl-C too
            self.failure = failure


@kernel
def _handle_of(mailbox: _Mailbox) -> Handle[_Mailbox]:
    return Handle(mailbox)


@kernel
def _ask_python(
    handle: Handle[_Mailbox],
    positions: ComplexArray,
    time: float,
    top: complex,
    threads: int,
    forces: ComplexArray,
) -> float:
    mailbox = borrowed(handle)
    for i in range(len(positions)):
        mailbox.positions[i] = positions[i]
    note = mailbox.note[0]
    note.time = time
    note.top = top
    note.answered = False
    call_c_function(mailbox.callback)
    if not note.answered:
        raise NoAnswer
    for i in range(len(forces)):
        forces[i] = mailbox.forces[i]
    return float(note.closest)
