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
_ARGUMENTS = (_VECTORS, types.float64, types.complex128, types.int64, _VECTORS)
_RESULT = types.float64


class _HandleType(types.StructRef):  # type: ignore[misc]
    pass


class Handle(structref.StructRefProxy, Generic[Content]):  # type: ignore[misc]
    """Only a kernel can make one, as `Handle(content)`, and read or replace its `content`."""

    if TYPE_CHECKING:
        content: Content

        def __init__(self, content: Content) -> None: ...


structref.register(_HandleType)
structref.define_proxy(Handle, _HandleType, ["content"])


def _uncounted(context: Any, builder: Any, kind: Any, value: ir.Value) -> ir.Value:
    """Return the value with all its arrays marked as having no owner."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = cgutils.get_null_value(array.meminfo.type)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        values = [_uncounted(context, builder, *member) for member in members]
        return context.make_tuple(builder, kind, values)
    context.nrt.incref(builder, kind, value)
    return value


@intrinsic  # type: ignore[untyped-decorator]
def borrowed(_: Any, handle: Any) -> Any:
    """In a kernel, read a handle's content without counting references to its arrays.

    That saves 10 ns for each. The arrays must not be used once the content has been replaced.
    """
    content = handle.field_dict["content"]

    def build(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        owner = cgutils.create_struct_proxy(handle)(context, builder, value=values[0])
        payload = handle.get_data_type()
        address = context.nrt.meminfo_data(builder, owner.meminfo)
        address = builder.bitcast(address, context.get_value_type(payload).as_pointer())
        fields = cgutils.create_struct_proxy(payload)(context, builder, ref=address)
        return _uncounted(context, builder, content, fields.content)

    return content(handle), build


def routine_of(fill: Any, handle: Handle[Any]) -> Routine:
    """Return the routine that calls the kernel `fill` with this handle.

    The kernel takes (handle, positions, time, top, threads, forces), where `top` is the second
    edge of the cell. It fills the forces (N,), and returns the least distance within a pair.
    """
    arguments = (numba.typeof(handle), *_ARGUMENTS)
    fill.compile(arguments)
    compiled = fill.overloads[arguments]
    if compiled.signature.return_type != _RESULT:
        raise TypeError(f"{fill.__name__} must return a distance")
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
    _: Any, code: Any, data: Any, positions: Any, time: Any, top: Any, threads: Any, forces: Any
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
