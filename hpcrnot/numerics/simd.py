"""Arithmetic on four complex numbers at once, for use inside compiled loops.

LLVM vectorises loops over interleaved complex numbers poorly, so the vectors are spelled out here. It maps them
onto whatever the processor has: one AVX-512 register, two of AVX2, four of NEON. Quads add, subtract and multiply
with each other and with scalars. Indices count along the array's memory, so arrays are `padded` to whole quads.
Bounds are checked only as numba's own are, under NUMBA_BOUNDSCHECK=1. That misses the gaps of a strided view.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numba.np.arrayobj import offset_bounds_from_strides

from hpcrnot.arrays import LANES, rounded_up

_VECTOR = ir.VectorType(ir.DoubleType(), 2 * LANES)
_INT = ir.IntType(32)
_FUSED = ("contract",)
_SIGNS = ir.Constant(ir.VectorType(ir.IntType(64), 2 * LANES), [-(2**63), 0] * LANES)


def whole_quads(count: int) -> int:
    return rounded_up(count, LANES)


def padded(values: np.ndarray) -> np.ndarray:
    """A copy with zeros at the end, so that a quad can be loaded from any of its indices."""
    return np.concatenate([values, np.zeros(LANES, values.dtype)])


class QuadType(types.Type):
    """Eight doubles: (re, im) four times, or, in a real quad, each number twice."""


QUAD, REAL_QUAD = QuadType("Quad"), QuadType("RealQuad")


@register_model(QuadType)
class _QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _shuffle(builder: Any, first: Any, lanes: list[int], second: Any = None) -> Any:
    mask = ir.Constant(ir.VectorType(_INT, len(lanes)), lanes)
    return builder.shuffle_vector(first, first if second is None else second, mask)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, pointee: Any, lanes: int = LANES) -> Any:
    """Where the index points. If numba checks bounds, `lanes` entries from there must lie within the array's ends."""
    array, index = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1]
    for lane in range(lanes if context.enable_boundscheck else 0):
        shape, strides = (cgutils.unpack_tuple(builder, part) for part in (array.shape, array.strides))
        _, end = offset_bounds_from_strides(context, builder, signature.args[0], array, shape, strides)
        cgutils.do_boundscheck(context, builder, builder.mul(builder.add(index, index.type(lane)), array.itemsize), end)
    return builder.bitcast(builder.gep(array.data, [index]), pointee.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The four numbers from `index` on, complex or real as the array is."""
    real = array.dtype == types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointee = ir.VectorType(ir.DoubleType(), LANES) if real else _VECTOR
        values = builder.load(_address(context, builder, signature, arguments, pointee), align=8)
        return _shuffle(builder, values, [0, 0, 1, 1, 2, 2, 3, 3]) if real else values

    return (REAL_QUAD if real else QUAD)(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, index: Any, quad: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, _VECTOR), align=8)

    return (types.void(array, types.intp, QUAD), generate) if array.dtype == types.complex128 else None


def _prefetching(array: Any, for_writing: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, ir.IntType(8), lanes=0)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(int(for_writing)), _INT(2), _INT(1)])

    return types.void(array, types.intp), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start bringing a quad into the second-level cache. Any index is safe."""
    return _prefetching(array, for_writing=False)


@intrinsic
def claim(_: Any, array: Any, index: Any) -> Any:
    """The same for a quad that will be written, which other cores' caches must give up."""
    return _prefetching(array, for_writing=True)


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """Four copies of a number. A quad stays as it is."""
    if isinstance(number, QuadType):
        return number(number), lambda context, builder, signature, arguments: arguments[0]
    real = not isinstance(number, types.Complex)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, None)
        for lane in (0, 1):
            part = arguments[0] if real else builder.extract_value(arguments[0], lane)
            vector = builder.insert_element(vector, part, _INT(lane))
        return _shuffle(builder, vector, [0, 1] * LANES)

    return (REAL_QUAD(types.float64) if real else QUAD(types.complex128)), generate


@intrinsic
def total(_: Any, quad: Any) -> Any:
    """The sum of the four numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = builder.fadd(arguments[0], _shuffle(builder, arguments[0], [4, 5, 6, 7, 0, 1, 2, 3]))
        sums = builder.fadd(halves, _shuffle(builder, halves, [2, 3, 0, 1, 6, 7, 4, 5]))
        result = context.make_complex(builder, types.complex128)
        result.real, result.imag = (builder.extract_element(sums, _INT(lane)) for lane in (0, 1))
        return result._getvalue()

    return types.complex128(QUAD), generate


@intrinsic
def transposed(_: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """The columns of the 4×4 block with these rows."""

    def generate(context: Any, builder: Any, signature: Any, rows: Any) -> Any:
        def deal(left: Any, right: Any) -> list[Any]:
            return [_shuffle(builder, left, [s + i for i in (0, 1, 4, 5, 8, 9, 12, 13)], right) for s in (0, 2)]

        (even_top, odd_top), (even_bottom, odd_bottom) = deal(rows[0], rows[1]), deal(rows[2], rows[3])
        (column0, column2), (column1, column3) = deal(even_top, even_bottom), deal(odd_top, odd_bottom)
        return context.make_tuple(builder, signature.return_type, [column0, column1, column2, column3])

    return types.UniTuple(QUAD, 4)(QUAD, QUAD, QUAD, QUAD), generate


@intrinsic
def separated(_: Any, first: Any, second: Any) -> Any:
    """The eight real parts of two quads, and their eight imaginary parts, each packed like a quad."""

    def generate(context: Any, builder: Any, signature: Any, quads: Any) -> Any:
        parts = [_shuffle(builder, quads[0], list(range(part, 4 * LANES, 2)), quads[1]) for part in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(QUAD, 2)(QUAD, QUAD), generate


@intrinsic
def rejoined(_: Any, real: Any, imaginary: Any) -> Any:
    """The reverse."""

    def generate(context: Any, builder: Any, signature: Any, parts: Any) -> Any:
        lanes = [lane + part for lane in range(2 * LANES) for part in (0, 2 * LANES)]
        quads = [_shuffle(builder, parts[0], half, parts[1]) for half in (lanes[: 2 * LANES], lanes[2 * LANES :])]
        return context.make_tuple(builder, signature.return_type, quads)

    return types.UniTuple(QUAD, 2)(QUAD, QUAD), generate


def _operation(result: Any, operands: tuple[Any, ...], build: Callable[..., Any]) -> Any:
    return result(*operands), lambda context, builder, signature, arguments: build(builder, *arguments)


def _interleave(builder: Any, real: Any, imaginary: Any) -> Any:
    return _shuffle(builder, real, [0, 9, 2, 11, 4, 13, 6, 15], imaginary)


def _real(builder: Any, vector: Any) -> Any:
    return _shuffle(builder, vector, [0, 0, 2, 2, 4, 4, 6, 6])


def _imaginary(builder: Any, vector: Any) -> Any:
    return _shuffle(builder, vector, [1, 1, 3, 3, 5, 5, 7, 7])


def _swapped(builder: Any, vector: Any) -> Any:
    return _shuffle(builder, vector, [1, 0, 3, 2, 5, 4, 7, 6])


def _flipped(builder: Any, vector: Any) -> Any:
    """The even lanes negated. It is done on the bits: given subtractions, LLVM finds cleverer forms that are slower."""
    return builder.bitcast(builder.xor(builder.bitcast(vector, _SIGNS.type), _SIGNS), _VECTOR)


@intrinsic
def times_i(_: Any, quad: Any) -> Any:
    return _operation(QUAD, (QUAD,), lambda builder, vector: _flipped(builder, _swapped(builder, vector)))


@intrinsic
def swapped(_: Any, quad: Any) -> Any:
    """With its real and imaginary parts exchanged."""
    return _operation(QUAD, (QUAD,), _swapped)


@intrinsic
def combined(_: Any, real: Any, imaginary: Any) -> Any:
    """real + i·imaginary, from two real quads."""
    return _operation(QUAD, (REAL_QUAD, REAL_QUAD), _interleave)


@intrinsic
def real_part(_: Any, quad: Any) -> Any:
    return _operation(REAL_QUAD, (QUAD,), _real)


@intrinsic
def imaginary_part(_: Any, quad: Any) -> Any:
    return _operation(REAL_QUAD, (QUAD,), _imaginary)


@intrinsic
def conjugate(_: Any, quad: Any) -> Any:
    return _operation(QUAD, (QUAD,), lambda builder, vector: _interleave(builder, vector, builder.fneg(vector)))


@intrinsic
def partwise(_: Any, left: Any, right: Any) -> Any:
    """The product of the real parts, plus i times that of the imaginary parts. Their sum is Re(left* · right)."""
    return _operation(QUAD, (QUAD, QUAD), lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))


@intrinsic
def reciprocal(_: Any, quad: Any) -> Any:
    def build(builder: Any, vector: Any) -> Any:
        squares = builder.fmul(vector, vector)
        sizes = builder.fadd(squares, _swapped(builder, squares))
        return builder.fdiv(_interleave(builder, vector, builder.fneg(vector)), sizes)

    return _operation(QUAD, (QUAD,), build)


@intrinsic
def _product(_: Any, left: Any, right: Any) -> Any:
    def complex_product(builder: Any, a: Any, b: Any) -> Any:
        crossed = builder.fmul(_swapped(builder, a), _flipped(builder, _imaginary(builder, b)))
        return builder.fadd(builder.fmul(a, _real(builder, b), flags=_FUSED), crossed, flags=_FUSED)

    if left == right == QUAD:
        return _operation(QUAD, (left, right), complex_product)
    result = QUAD if QUAD in (left, right) else REAL_QUAD
    return _operation(result, (left, right), lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))


@intrinsic
def add_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left · right, in two fused operations where the operators take three. A loop should vary `left`."""

    def build(builder: Any, start: Any, a: Any, b: Any) -> Any:
        straight = builder.fadd(builder.fmul(a, _real(builder, b), flags=_FUSED), start, flags=_FUSED)
        crossed = builder.fmul(_swapped(builder, a), _flipped(builder, _imaginary(builder, b)), flags=_FUSED)
        return builder.fadd(crossed, straight, flags=_FUSED)

    return _operation(QUAD, (QUAD, QUAD, QUAD), build)


@intrinsic
def _sum(_: Any, left: Any, right: Any) -> Any:
    return _operation(left, (left, left), lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))


@intrinsic
def _difference(_: Any, left: Any, right: Any) -> Any:
    return _operation(left, (left, left), lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))


def _define(symbols: tuple[Any, ...], operation: Any) -> None:
    def choose(left: Any, right: Any) -> Any:
        if isinstance(left, QuadType) or isinstance(right, QuadType):
            return lambda left, right: operation(spread(left), spread(right))
        return None

    choose.__annotations__ = {}  # numba insists that the signature equals the lambda's
    for symbol in symbols:
        overload(symbol)(choose)


_define((operator.mul, operator.imul), _product)
_define((operator.add, operator.iadd), _sum)
_define((operator.sub, operator.isub), _difference)
