"""`WIDTH` numbers that a kernel handles as one, in SIMD registers.

Numba's vectoriser gives up on a loop whose body loops over force modes. With this type the
kernels state their vectors outright, and LLVM maps them to whatever registers the CPU has.
Arithmetic mixes lanes with plain numbers. The functions work in compiled code only, and check
no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

# Two registers of single precision: one alone leaves the CPU waiting on the loop over modes.
WIDTH = 32 if binding.get_host_cpu_features().get("avx512f") else 16
DOUBLE_WIDTH = WIDTH // 2  # the same registers, in double precision

Lanes: TypeAlias = Any
_Emit: TypeAlias = Callable[..., ir.Value]  # takes an LLVM builder, then the operands
_FAST = ("fast",)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: types.Type) -> None:
        self.dtype, self.width = dtype, WIDTH if dtype.bitwidth == 32 else DOUBLE_WIDTH
        super().__init__(f"Lanes({dtype})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


register_model(_LanesType)(_LanesModel)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _index(lane: int) -> ir.Constant:
    return ir.Constant(ir.IntType(32), lane)


def _broadcast(context: Any, builder: Any, value: ir.Value, kind: Any, to: _LanesType) -> ir.Value:
    if isinstance(kind, _LanesType):
        return value
    empty = ir.Constant(context.get_value_type(to), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, to.dtype), _index(0))
    return builder.shuffle_vector(
        first, empty, ir.Constant(ir.VectorType(ir.IntType(32), to.width), None)
    )


def _elementwise(emit: _Emit, *kinds: Any) -> Any:
    """The signature and the code of an operation on lanes and plain numbers."""
    lanes = next(kind for kind in kinds if isinstance(kind, _LanesType))

    def build(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        pairs = zip(values, kinds, strict=True)
        return emit(builder, *(_broadcast(context, builder, v, k, lanes) for v, k in pairs))

    return lanes(*kinds), build


def _call(builder: Any, name: str, vector: ir.Value, result: ir.Type) -> ir.Value:
    bits = 32 if vector.type.element == ir.FloatType() else 64
    function = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(result, [vector.type]),
        f"llvm.{name}.v{vector.type.count}f{bits}",
    )
    return builder.call(function, [vector], fastmath=_FAST)


def _define_operator(instruction: str, *operators: Any) -> None:
    def emit(builder: Any, a: ir.Value, b: ir.Value) -> ir.Value:
        if isinstance(a.type.element, ir.IntType):
            return getattr(builder, instruction)(a, b)
        return getattr(builder, "f" + instruction)(a, b, flags=("contract",))

    apply = _intrinsic(lambda _, a, b: _elementwise(emit, a, b))

    def select(a, b):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        if isinstance(a, _LanesType) or isinstance(b, _LanesType):
            return lambda a, b: apply(a, b)
        return None

    for symbol in operators:
        overload(symbol, inline="always")(select)


_define_operator("add", operator.add, operator.iadd)
_define_operator("sub", operator.sub, operator.isub)
_define_operator("mul", operator.mul, operator.imul)
_define_operator("div", operator.truediv)


def _address(context: Any, builder: Any, kind: Any, array: ir.Value, index: ir.Value) -> ir.Value:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@_intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """As many numbers as there are lanes, from array[start] on."""
    lanes = _LanesType(array.dtype)

    def build(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        pointer = context.get_value_type(lanes).as_pointer()
        address = builder.bitcast(_address(context, builder, array, *values), pointer)
        return builder.load(address, align=4)

    return lanes(array, types.intp), build


@_intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=4)

    return (types.void(array, types.intp, lanes), build) if lanes.dtype == array.dtype else None


@_intrinsic
def on_stack(_: Any, count: Any) -> Any:
    """Room for a constant `count` of numbers in single precision, until the caller returns."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    kind = types.float32[::1]

    def build(context: Any, builder: Any, _: Any, __: Any) -> ir.Value:
        data = cgutils.alloca_once(builder, ir.FloatType(), size=count.literal_value)
        data.align = 64
        array = context.make_array(kind)(context, builder)
        shape, itemsize = (context.get_constant(types.intp, n) for n in (count.literal_value, 4))
        context.populate_array(
            array, data=data, shape=[shape], strides=[itemsize], itemsize=itemsize, meminfo=None
        )
        return array._getvalue()

    return kind(count), build


def _shuffled(builder: Any, a: ir.Value, b: ir.Value, picks: list[int]) -> ir.Value:
    return builder.shuffle_vector(
        a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks)
    )


def _joined(builder: Any, vectors: list[ir.Value]) -> ir.Value:
    """End to end. Their number is a power of two."""
    while len(vectors) > 1:
        both = list(range(2 * vectors[0].type.count))
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [_shuffled(builder, a, b, both) for a, b in pairs]
    return vectors[0]


@_intrinsic
def take_rows(_: Any, table: Any, indices: Any) -> Any:
    """The four columns of table[indices], for indices that are floats of the table's own type.

    Each lane loads its row at once, and blocks of 4 × 4 are then transposed in the registers. That
    is several times as fast as gathering each column.
    """
    width = indices.width

    def build(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        whole = builder.fptosi(values[1], ir.VectorType(ir.IntType(32), width))
        row_type = ir.VectorType(values[1].type.element, 4)
        first = builder.bitcast(
            _address(context, builder, table, values[0], _index(0)), row_type.as_pointer()
        )
        rows = [
            builder.load(
                builder.gep(first, [builder.extract_element(whole, _index(lane))]), align=4
            )
            for lane in range(width)
        ]

        def mixed(a: ir.Value, b: ir.Value, *picks: int) -> ir.Value:
            """In each block of four lanes, where 0 to 3 are those of a, and 4 to 7 those of b."""
            places = [block + k % 4 + k // 4 * width for block in range(0, width, 4) for k in picks]
            return _shuffled(builder, a, b, places)

        a, b, c, d = (_joined(builder, rows[k::4]) for k in range(4))
        halves = [
            (mixed(a, b, *picks), mixed(c, d, *picks)) for picks in ((0, 4, 1, 5), (2, 6, 3, 7))
        ]
        columns = [
            mixed(*half, *picks) for half in halves for picks in ((0, 1, 4, 5), (2, 3, 6, 7))
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return (
        (types.UniTuple(indices, 4)(table, indices), build)
        if indices.dtype == table.dtype
        else None
    )


def _permuted(builder: Any, four: ir.Value, places: ir.Value) -> ir.Value:
    """By AVX's own instruction, eight lanes at a time. LLVM does not find it by itself."""
    twice, parts = _joined(builder, [four, four]), []
    for first in range(0, places.type.count, 8):
        eight = _shuffled(builder, places, places, list(range(first, first + 8)))
        kind = ir.FunctionType(twice.type, [twice.type, eight.type])
        permute = cgutils.get_or_insert_function(
            builder.module, kind, "llvm.x86.avx.vpermilvar.ps.256"
        )
        parts.append(builder.call(permute, [twice, eight]))
    return _joined(builder, parts)


@_intrinsic
def one_of_four(_: Any, array: Any, start: Any, indices: Any) -> Any:
    """array[start + indices % 4], for indices that are floats of the array's own type."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        kind, whole = values[2].type, ir.VectorType(ir.IntType(32), indices.width)
        address = _address(context, builder, array, *values[:2])
        pointer = ir.VectorType(kind.element, 4).as_pointer()
        four = builder.load(builder.bitcast(address, pointer), align=4)
        places = builder.fptosi(values[2], whole)
        if "+avx," in context.codegen().magic_tuple()[2] and kind.element == ir.FloatType():
            return _permuted(builder, four, places)
        places, result = builder.and_(places, ir.Constant(whole, [3] * whole.count)), None
        for k in range(4):
            here = builder.icmp_signed("==", places, ir.Constant(whole, [k] * whole.count))
            value = _shuffled(builder, four, four, [k] * whole.count)
            result = builder.select(here, value, result) if k else value
        return result

    return (indices(array, types.intp, indices), build) if indices.dtype == array.dtype else None


@_intrinsic
def to_float32(_: Any, integers: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, values: Any) -> ir.Value:
        return builder.sitofp(values[0], ir.VectorType(ir.FloatType(), WIDTH))

    return _LanesType(numba.float32)(integers), build


@_intrinsic
def filled(_: Any, like: Any, number: Any) -> Any:
    """Lanes of the type of `like`, all holding `number`."""
    return _elementwise(lambda builder, like, number: number, like, number)


@_intrinsic
def if_below(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` where a < b, and `otherwise` elsewhere, NaN included."""

    def emit(builder: Any, a: ir.Value, b: ir.Value, *choices: ir.Value) -> ir.Value:
        return builder.select(builder.fcmp_ordered("<", a, b), *choices)

    return _elementwise(emit, a, b, then, otherwise)


@_intrinsic
def any_below(_: Any, lanes: Any, limit: Any) -> Any:
    """Whether any lane is less than `limit`."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> ir.Value:
        limits = _broadcast(context, builder, values[1], limit, lanes)
        bits = builder.bitcast(
            builder.fcmp_ordered("<", values[0], limits), ir.IntType(lanes.width)
        )
        return builder.icmp_unsigned("!=", bits, ir.Constant(bits.type, 0))

    return types.boolean(lanes, limit), build


@_intrinsic
def inverse_sqrt(_: Any, lanes: Any) -> Any:
    def emit(builder: Any, x: ir.Value) -> ir.Value:
        ones = ir.Constant(x.type, [1.0] * lanes.width)
        return builder.fdiv(ones, _call(builder, "sqrt", x, x.type), flags=_FAST)

    return _elementwise(emit, lanes)


@_intrinsic
def floor(_: Any, lanes: Any) -> Any:
    return _elementwise(lambda builder, x: _call(builder, "floor", x, x.type), lanes)


@_intrinsic
def smallest(_: Any, lanes: Any) -> Any:
    """The least of the lanes, as a plain number."""

    def build(_: Any, builder: Any, __: Any, values: Any) -> ir.Value:
        return _call(builder, "vector.reduce.fmin", values[0], values[0].type.element)

    return lanes.dtype(lanes), build
