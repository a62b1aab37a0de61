"""Data that stays in compiled form between calls, and kernels that are called by their address.

Python has to unpack every array that it passes to a kernel, which takes longer than a step of a
small sample. A `Handle` holds any number of arrays in a form that needs no unpacking.

The stepping loop calls the force of each term by its address. So the loop is compiled once,
whichever terms a run has, and a new term needs no change to it.
"""

from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.experimental import structref
from numba.extending import intrinsic

from nrcrystal.dynamics.stepping.terms import Routine
from nrcrystal.jit import kernel

Content = TypeVar("Content")

_VECTORS = types.complex128[::1]
_ARGUMENTS = (_VECTORS, types.float64, types.complex128, types.int64)
_RESULT = types.Tuple([_VECTORS, types.float64])


class _HandleType(types.StructRef):  # type: ignore[misc]
    pass


class Handle(structref.StructRefProxy, Generic[Content]):  # type: ignore[misc]
    """Only a kernel can make one, as `Handle(content)`, and read or replace its `content`."""

    if TYPE_CHECKING:
        content: Content

        def __init__(self, content: Content) -> None: ...


structref.register(_HandleType)
structref.define_proxy(Handle, _HandleType, ["content"])


def routine_of(forces: Any, handle: Handle[Any]) -> Routine:
    """Return the routine that calls the kernel `forces` with this handle.

    The kernel takes (handle, positions, time, top, threads), where `top` is the second edge of the
    cell. It returns a new array of forces (N,), and the least distance within a pair.
    """
    arguments = (numba.typeof(handle), *_ARGUMENTS)
    forces.compile(arguments)
    compiled = forces.overloads[arguments]
    if compiled.signature.return_type != _RESULT:
        raise TypeError(f"{forces.__name__} must return the forces (N,) and a distance")
    code = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return Routine(code=code, data=_address_of(handle._meminfo), owner=handle)


@intrinsic  # type: ignore[untyped-decorator]
def _as_integer(_: Any, pointer: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> ir.Value:
        return builder.ptrtoint(values[0], ir.IntType(64))

    return types.int64(pointer), build


@kernel
def _address_of(memory: Any) -> int:
    return int(_as_integer(memory))


@intrinsic  # type: ignore[untyped-decorator]
def call_routine(
    _: Any, code: Any, data: Any, positions: Any, time: Any, top: Any, threads: Any
) -> Any:
    """In a kernel, call the routine with this `code` and `data`. Its exceptions pass through."""
    arguments = (types.voidptr, *_ARGUMENTS)

    def build(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        convention = context.call_conv
        kind = convention.get_function_type(_RESULT, arguments)
        function = builder.inttoptr(values[0], kind.as_pointer())
        given = [builder.inttoptr(values[1], cgutils.voidptr_t), *values[2:]]
        status, result = convention.call_function(builder, function, _RESULT, arguments, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return _RESULT(types.int64, types.int64, *_ARGUMENTS), build


@intrinsic  # type: ignore[untyped-decorator]
def call_c_function(_: Any, address: Any) -> Any:
    """In a kernel, call the C function at this address, which takes and returns nothing."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        kind = ir.FunctionType(ir.VoidType(), [])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [])
        return context.get_dummy_value()

    return types.void(types.int64), build
