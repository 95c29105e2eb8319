"""Several 64-bit words as one value inside numba kernels, with the operators `&`, `|`, `^`, `~`, `+` and `-`.

The operations are LLVM's portable vector ones. They become one instruction each with AVX-512, one or a few
with AVX2 or NEON, and plain loops on anything older, always with the same result.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_AVX512 = "+avx512f" in _FEATURES
LANES = 8 if _AVX512 else 4
"""The words in one value. More than a register holds would leave too few registers for the kernels."""
_WORD = ir.IntType(64)
LOOKAHEAD = 16
"""How many floats the two counting operations compare at once."""
_VECTOR = ir.VectorType(_WORD, LANES)
_NAME = f"v{LANES}i64"


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


register_model(_LanesType)(_LanesModel)
_lanes = _LanesType()


def _operation(result: Any, arity: int, emit: Callable[..., Any]) -> Callable[..., Any]:
    """An intrinsic. `emit` gets the builder, then each argument; an array comes as its data pointer."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        value = emit(builder, *arguments)
        return context.get_dummy_value() if result is types.none else value

    def typed(*kinds: Any) -> Any:
        return result(*(types.int64 if isinstance(each, types.Integer) else each for each in kinds)), generate

    # numba reads the number of arguments from the Python signature.
    typers = (
        lambda _: typed(),
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
        lambda _, a, b, c, d: typed(a, b, c, d),
    )
    operation: Callable[..., Any] = intrinsic(typers[arity])
    return operation


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _at(builder: Any, words: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(words, [index]), _VECTOR.as_pointer())


def _repeat(builder: Any, kind: Any, value: Any) -> Any:
    single = builder.insert_element(kind(ir.Undefined), value, _WORD(0))
    return builder.shuffle_vector(
        single, single, ir.Constant(ir.VectorType(ir.IntType(32), kind.count), None)
    )


def _define(symbol: Callable[..., Any], arity: int, instruction: str) -> None:
    """Let a Python operator work on lanes."""

    def result(*kinds: Any) -> Any:
        return _lanes if all(kind == _lanes for kind in kinds) else None

    type_callable(symbol)(lambda _: (lambda a: result(a)) if arity == 1 else (lambda a, b: result(a, b)))
    lower_builtin(symbol, *[_lanes] * arity)(lambda _, ir_, __, values: getattr(ir_, instruction)(*values))


def _any_bit(builder: Any, a: Any) -> Any:
    if _AVX512:  # A test into a mask register takes two instructions, where merging the lanes takes eight.
        merged = builder.bitcast(
            builder.icmp_unsigned("!=", a, ir.Constant(_VECTOR, None)), ir.IntType(LANES)
        )
    else:
        merged = _call(builder, f"llvm.vector.reduce.or.{_NAME}", _WORD, a)
    return builder.zext(builder.icmp_unsigned("!=", merged, merged.type(0)), _WORD)


def _choose(builder: Any, test: Any, yes: Any, no: Any, *, invert: bool) -> Any:
    if _AVX512:  # LLVM would use two or three instructions.
        truth = ir.IntType(32)(0x3A if invert else 0xCA)
        return _call(builder, "llvm.x86.avx512.pternlog.q.512", _VECTOR, test, yes, no, truth)
    yes = builder.not_(yes) if invert else yes
    return builder.or_(builder.and_(test, yes), builder.and_(builder.not_(test), no))


def _count_gaps(builder: Any, floats: Any, index: Any, value: Any, radius: Any, *, above: bool) -> Any:
    kind = ir.VectorType(ir.DoubleType(), LOOKAHEAD)
    near = builder.load(builder.bitcast(builder.gep(floats, [index]), kind.as_pointer()), align=8)
    values, radii = _repeat(builder, kind, value), _repeat(builder, kind, radius)
    if above:
        true = builder.fcmp_ordered("<", builder.fsub(near, values), radii)
    else:
        true = builder.fcmp_ordered(">=", builder.fsub(values, near), radii)
    bits = builder.zext(builder.bitcast(true, ir.IntType(LOOKAHEAD)), _WORD)
    return _call(builder, "llvm.ctpop.i64", _WORD, bits)


def _within(builder: Any, floats: Any, index: Any, value: Any, radius: Any) -> Any:
    kind = ir.VectorType(ir.DoubleType(), LANES)
    near = builder.load(builder.bitcast(builder.gep(floats, [index]), kind.as_pointer()), align=8)
    gaps = _call(builder, f"llvm.fabs.v{LANES}f64", kind, builder.fsub(near, _repeat(builder, kind, value)))
    return builder.sext(builder.fcmp_ordered("<", gaps, _repeat(builder, kind, radius)), _VECTOR)


def _not_above(builder: Any, floats: Any, index: Any, value: Any) -> Any:
    kind = ir.VectorType(ir.DoubleType(), LOOKAHEAD)
    near = builder.load(builder.bitcast(builder.gep(floats, [index]), kind.as_pointer()), align=8)
    true = builder.fcmp_ordered("<=", near, _repeat(builder, kind, value))
    return builder.zext(builder.bitcast(true, ir.IntType(LOOKAHEAD)), _WORD)


def _set_lanes(builder: Any, a: Any) -> Any:
    signs = builder.icmp_signed("<", a, ir.Constant(_VECTOR, None))
    return builder.zext(builder.bitcast(signs, ir.IntType(LANES)), _WORD)


_define(operator.and_, 2, "and_")
_define(operator.or_, 2, "or_")
_define(operator.xor, 2, "xor")
_define(operator.add, 2, "add")
_define(operator.sub, 2, "sub")
_define(operator.invert, 1, "not_")
zeros = _operation(_lanes, 0, lambda ir_: ir.Constant(_VECTOR, None))
load = _operation(_lanes, 2, lambda ir_, words, index: ir_.load(_at(ir_, words, index), align=8))
"""`load(words, index)` reads `LANES` words of a contiguous uint64 array. Bounds are not checked."""
store = _operation(types.none, 3, lambda ir_, words, index, a: ir_.store(a, _at(ir_, words, index), align=8))
repeat = _operation(_lanes, 1, lambda ir_, word: _repeat(ir_, _VECTOR, word))
"""`repeat(word)` has that word in every lane."""
ones = _operation(_lanes, 1, lambda ir_, a: _call(ir_, f"llvm.ctpop.{_NAME}", _VECTOR, a))
"""`ones(a)` is the number of set bits in each word."""
any_bit = _operation(types.int64, 1, _any_bit)
choose = _operation(_lanes, 3, partial(_choose, invert=False))
"""`choose(test, yes, no)` has the bits of `yes` where `test` has a one, and those of `no` elsewhere."""
choose_inverse = _operation(_lanes, 3, partial(_choose, invert=True))
"""The same with `~yes`."""
funnel = _operation(_lanes, 3, lambda ir_, *operands: _call(ir_, f"llvm.fshr.{_NAME}", _VECTOR, *operands))
"""`funnel(high, low, shift)` is the 64 bits of the pair that start `shift` bits into `low`."""
count_far_below = _operation(types.int64, 4, partial(_count_gaps, above=False))
"""`count_far_below(floats, index, value, radius)`: of sixteen floats, those with `value - x >= radius`."""
count_not_far_above = _operation(types.int64, 4, partial(_count_gaps, above=True))
"""The same, for those with `x - value < radius`."""
within = _operation(_lanes, 4, _within)
"""`within(floats, index, value, radius)` has all bits set in each lane with `|x - value| < radius`."""
not_above = _operation(types.int64, 3, _not_above)
"""`not_above(floats, index, value)` has one bit for each of sixteen floats, which is set if `x <= value`."""
set_lanes = _operation(types.int64, 1, _set_lanes)
"""`set_lanes(a)` has one bit for each lane, which is that lane's highest."""
trailing_zeros = _operation(types.int64, 1, lambda ir_, word: ir_.cttz(word, ir.IntType(1)(0)))
