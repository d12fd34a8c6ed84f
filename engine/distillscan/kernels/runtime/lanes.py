"""SIMD numbers for Numba: one value holds the same quantity for WIDTH independent climbs.

Real and complex lanes support + - * /, comparisons give masks, and a `Strip` is a pointer to
consecutive lanes that is indexed like an array, without bounds checks. A complex value is WIDTH real
parts followed by WIDTH imaginary parts, so a complex strip is also a real one of twice the length.
Lanes never mix, so a climb's result does not depend on its lane or its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Strip: TypeAlias = Any
Parts: TypeAlias = tuple[Any, Any]  # LLVM vectors: the real part, and the imaginary part or None

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class LanesType(types.Type):
    """Numba's name for real lanes, complex lanes or a mask."""


REAL = LanesType("RealLanes")
COMPLEX = LanesType("ComplexLanes")
MASK = LanesType("LaneMask")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, {REAL: _VECTOR, COMPLEX: _PAIR, MASK: _BITS}[kind])


def workspace(threads: int, length: int) -> np.ndarray:
    """Zeroed memory for `length` real lanes a thread, aligned as vector loads need."""
    raw = np.zeros((threads * length + 1) * WIDTH)
    first = -(raw.ctypes.data // raw.itemsize) % WIDTH
    return raw[first : first + threads * length * WIDTH].reshape(threads, length * WIDTH)


def _splat(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _split(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    if kind == COMPLEX:
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    if kind in (REAL, MASK):
        return value, None
    if isinstance(kind, types.Complex):
        return _splat(builder, builder.extract_value(value, 0)), _splat(builder, builder.extract_value(value, 1))
    return _splat(builder, context.cast(builder, value, kind, types.float64)), None


def _lowering(emit: Callable[..., Parts]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [_split(context, builder, *typed) for typed in zip(signature.args, values, strict=True)]
        re, im = emit(builder, *parts)
        if im is None:
            return re
        return builder.insert_value(builder.insert_value(_PAIR(None), re, 0), im, 1)

    return lower


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.v{WIDTH}f64", fnty=kind), vectors)


def _negate(builder: Any, a: Parts) -> Parts:
    return builder.fneg(a[0]), a[1] and builder.fneg(a[1])


def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    re = builder.fadd(a[0], b[0])
    if a[1] and b[1]:
        return re, builder.fadd(a[1], b[1])
    return re, a[1] or b[1]


def _multiply_add(builder: Any, a: Parts, b: Parts, c: Parts = (None, None)) -> Parts:
    def fused(x: Any, y: Any, total: Any) -> Any:
        if not (x and y):
            return total
        if total:
            return _call(builder, "fmuladd", x, y, total)
        return builder.fmul(x, y)

    re = fused(a[1] and builder.fneg(a[1]), b[1], fused(a[0], b[0], c[0]))
    im = fused(a[1], b[0], fused(a[0], b[1], c[1]))
    return re, im


def _widest(*kinds: Any) -> LanesType:
    return COMPLEX if COMPLEX in kinds or types.complex128 in kinds else REAL


def _define(symbol: Any, emit: Callable[..., Parts], result: LanesType | None = None) -> None:
    @type_callable(symbol)
    def infer(context: Any) -> Any:
        def typer(a: Any, b: Any) -> Any:
            if isinstance(a, LanesType) or isinstance(b, LanesType):
                return result or _widest(a, b)
            return None

        return typer

    for kinds in [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]:
        lower_builtin(symbol, *kinds)(_lowering(emit))


_define(operator.add, _add)
_define(operator.sub, lambda builder, a, b: _add(builder, a, _negate(builder, b)))
_define(operator.mul, _multiply_add)
_define(operator.truediv, lambda builder, a, b: (builder.fdiv(a[0], b[0]), None))  # real lanes only
_define(operator.lt, lambda builder, a, b: (builder.fcmp_ordered("<", a[0], b[0]), None), MASK)
_define(operator.le, lambda builder, a, b: (builder.fcmp_ordered("<=", a[0], b[0]), None), MASK)
_define(operator.gt, lambda builder, a, b: (builder.fcmp_ordered(">", a[0], b[0]), None), MASK)
_define(operator.and_, lambda builder, a, b: (builder.and_(a[0], b[0]), None), MASK)
_define(operator.or_, lambda builder, a, b: (builder.or_(a[0], b[0]), None), MASK)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c."""
    return _widest(a, b, c)(a, b, c), _lowering(_multiply_add)


@intrinsic
def conj(_: Any, a: Any) -> Any:
    return a(a), _lowering(lambda builder, z: (z[0], z[1] and builder.fneg(z[1])))


@intrinsic
def real(_: Any, a: Any) -> Any:
    """The real part; of a plain number, that number in every lane."""
    return REAL(a), _lowering(lambda builder, z: (z[0], None))


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return REAL(REAL), _lowering(lambda builder, x: (_call(builder, "sqrt", x[0]), None))


@intrinsic
def magnitude(_: Any, a: Any) -> Any:
    return REAL(REAL), _lowering(lambda builder, x: (_call(builder, "fabs", x[0]), None))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Real lanes from `a` where the mask is set, else from `b`."""
    return REAL(MASK, a, b), _lowering(lambda builder, m, x, y: (builder.select(m[0], x[0], y[0]), None))


@intrinsic
def pool(_: Any, a: Any, wanted: Any) -> Any:
    """If wanted, the sum of all lanes in every lane; else the lanes as they are."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        for bit in range(WIDTH.bit_length() - 1):
            partners = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ 1 << bit for lane in range(WIDTH)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, partners))
        return builder.select(values[1], total, values[0])

    return REAL(REAL, types.boolean), lower


@intrinsic
def to_bits(_: Any, mask: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(MASK), lower


@intrinsic
def to_mask(_: Any, bits: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), _BITS)

    return MASK(types.int64), lower


@intrinsic
def zero(_: Any, strip: Any) -> Any:
    """Zero, real or complex like the strip's elements."""
    return strip.dtype(strip), lambda context, *_: context.get_value_type(strip.dtype)(None)


@intrinsic
def sums_at_once(_: Any, strip: Any) -> Any:
    """How many sums of the strip's elements a loop can keep in registers, beside two operands: a constant, 2 or 3."""
    features = config.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten() if config.ENABLE_AVX else ""
    is_tight = strip.dtype == COMPLEX and "+avx512f" not in features.split(",")  # each takes 4 of 16 registers
    return types.int64(strip), lambda *_: ir.IntType(64)(2 if is_tight else 3)


@intrinsic
def keep_loops_rolled(_: Any) -> Any:
    """Stop LLVM from unrolling a kernel's loops, which costs time where they have only a few turns.

    Call it in the entry point: a helper loses the mark when it is inlined.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), lower


@intrinsic
def after(_: Any, strip: Any, count: Any) -> Any:
    """The strip without its first `count` elements."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], values[1:], source_etype=context.get_data_type(strip.dtype))

    return strip(strip, types.int64), lower


def _view_as(element: Any) -> Any:
    pointer = types.CPointer(element)

    @intrinsic
    def view(_: Any, source: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = values[0]
            if isinstance(source, types.Array):
                address = context.make_array(source)(context, builder, address).data
            return builder.bitcast(address, context.get_value_type(pointer))

        return pointer(source), lower

    return view


# Views of a strip or of an array, which the caller keeps alive.
as_real = _view_as(REAL)
as_complex = _view_as(COMPLEX)
as_floats = _view_as(types.float64)
as_integers = _view_as(types.int64)
