"""A set of colors as a bit mask of 32 to 256 bits, which kernels keep in one register.

Masks support `|`, `&`, `-`, `~`, `len` and truth. Their width comes from the array that stores
them, so one source compiles to every width.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from perfexp.compiling.machine import intrinsic

Mask = Any

WIDTHS = (32, 64, 128, 256)

# Made once, since numba recognizes a record type by its identity.
_DTYPES = {width: np.dtype([("bytes", np.uint8, width // 8)]) for width in WIDTHS}
_WORD = ir.IntType(64)
_LANE = ir.IntType(32)
_REALS = ir.VectorType(ir.DoubleType(), 8)
_SLOW_PDEP = ("znver1", "znver2", "bdver4")  # these have the instruction only as microcode


def mask_dtype(k: int) -> np.dtype:
    return _DTYPES[next(width for width in WIDTHS if k <= width)]


class MaskType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"Mask{width}")
        self.width, self.lanes = width, max(width // 64, 1)
        self.llvm = ir.IntType(width) if self.lanes == 1 else ir.VectorType(_WORD, self.lanes)


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, mask: MaskType) -> None:
        super().__init__(manager, mask, mask.llvm)


def _operator(*names: Any, arity: int = 2, result: Any = None) -> Callable[[Any], Any]:
    def typed(*masks: Any) -> Any:
        return (result or masks[0]) if all(isinstance(m, MaskType) for m in masks) else None

    typer = (lambda a: typed(a)) if arity == 1 else (lambda a, b: typed(a, b))

    def register(build: Any) -> Any:
        for name in names:
            type_callable(name)(lambda _: typer)
            lower_builtin(name, *[MaskType] * arity)(lambda _, builder, __, a: build(builder, *a))
        return build

    return register


_operator(operator.or_, operator.ior)(ir.IRBuilder.or_)
_operator(operator.and_, operator.iand)(ir.IRBuilder.and_)
_operator(operator.invert, arity=1)(ir.IRBuilder.not_)


@_operator(operator.sub, operator.isub)
def _difference(builder: Any, left: Any, right: Any) -> Any:
    return builder.and_(left, builder.not_(right))


@_operator(len, arity=1, result=types.int64)
def _size(builder: Any, mask: Any) -> Any:
    total = _WORD(0)
    for word in _words(builder, mask):
        total = builder.add(total, builder.ctpop(word))
    return total


@_operator(bool, arity=1, result=types.boolean)
def _is_occupied(builder: Any, mask: Any) -> Any:
    if isinstance(mask.type, ir.VectorType):
        mask = builder.bitcast(mask, ir.IntType(64 * mask.type.count))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


@intrinsic
def load(_: Any, masks: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, masks, *arguments), align=4)

    return _stored_in(masks)(masks, types.int64), build


@intrinsic
def store(_: Any, masks: Any, index: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, masks, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(masks, types.int64, _stored_in(masks)), build


@intrinsic
def nothing(_: Any, masks: Any) -> Any:
    """The empty mask, as wide as those in `masks`."""
    return _stored_in(masks)(masks), lambda *_: _stored_in(masks).llvm(None)


@intrinsic
def only_if(_: Any, condition: Any, mask: Any) -> Any:
    """The mask or the empty one, without a branch."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ones = builder.sext(arguments[0], _WORD if mask.lanes > 1 else mask.llvm)
        return builder.and_(
            arguments[1], _spread(builder, mask.llvm, ones) if mask.lanes > 1 else ones
        )

    return mask(types.boolean, mask), build


@intrinsic
def load_two(_: Any, masks: Any, index: Any) -> Any:
    """masks[2·index] and masks[2·index + 1], as one mask of double width."""
    return _load_double(masks, _stored_in(masks).width // 32)


@intrinsic
def load_two_at(_: Any, masks: Any, word: Any) -> Any:
    """Like `load_two`, from an offset in words of 8 bytes, which takes no arithmetic."""
    return _load_double(masks, 1)


def _load_double(masks: Any, words_per_step: int) -> Any:
    double, step = MaskType(2 * _stored_in(masks).width), ir.ArrayType(_WORD, words_per_step)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(masks)(context, builder, arguments[0]).data
        first = builder.gep(builder.bitcast(data, step.as_pointer()), [arguments[1]])
        return builder.load(builder.bitcast(first, double.llvm.as_pointer()), align=4)

    return double(masks, types.int64), build


@intrinsic
def store_two(_: Any, masks: Any, index: Any, first: Any, second: Any) -> Any:
    """In one piece, or a `load_two` soon after would have to wait for the cache."""
    half = _stored_in(masks)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, double = (
            _words(builder, arguments[2]) + _words(builder, arguments[3]),
            MaskType(2 * half.width),
        )
        if double.lanes == 1:
            both = builder.or_(words[0], builder.shl(words[1], _WORD(32)))
        else:
            both = double.llvm(None)
            for lane, word in enumerate(words):
                both = builder.insert_element(both, word, _LANE(lane))
        place = _address(context, builder, masks, arguments[0], builder.shl(arguments[1], _WORD(1)))
        builder.store(both, builder.bitcast(place, double.llvm.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.none(masks, types.int64, half, half), build


@intrinsic
def two_of_nothing(_: Any, masks: Any) -> Any:
    double = MaskType(2 * _stored_in(masks).width)
    return double(masks), lambda *_: double.llvm(None)


@intrinsic
def halves(_: Any, double: Any) -> Any:
    """The two masks in one of double width."""
    half = MaskType(double.width // 2)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (both,), lanes = arguments, half.lanes
        if double.lanes == 1:
            parts = [
                builder.trunc(builder.lshr(both, _WORD(shift)), half.llvm) for shift in (0, 32)
            ]
        elif lanes == 1:
            parts = _words(builder, both)
        else:
            picks = [ir.VectorType(_LANE, lanes)([*range(i, i + lanes)]) for i in (0, lanes)]
            parts = [builder.shuffle_vector(both, both, pick) for pick in picks]
        return cgutils.pack_array(builder, parts)

    return types.UniTuple(half, 2)(double), build


@intrinsic
def single(_: Any, masks: Any, color: Any) -> Any:
    """The mask of one color."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _bit_and_lanes_below(builder, _stored_in(masks), arguments[1])[0]

    return _stored_in(masks)(masks, types.int64), build


@intrinsic
def up_to(_: Any, masks: Any, color: Any) -> Any:
    """The mask of the colors 0 to `color`, inclusive."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bit, reached = _bit_and_lanes_below(builder, _stored_in(masks), arguments[1])
        # In each lane that the color reaches: 2·bit − 1, which is all ones where bit is 0.
        return builder.add(builder.add(bit, bit), builder.sext(reached, bit.type))

    return _stored_in(masks)(masks, types.int64), build


@intrinsic
def nth(_: Any, mask: Any, rank: Any) -> Any:
    """The color in the mask that has `rank` smaller ones; `rank` must be below its size."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (word, *later), rank, base = _words(builder, arguments[0]), arguments[1], _WORD(0)
        left = builder.sub(rank, builder.ctpop(word))
        for lane, candidate in enumerate(later, 1):
            beyond = builder.icmp_signed(">=", left, _WORD(0))
            word, rank = builder.select(beyond, candidate, word), builder.select(beyond, left, rank)
            base = builder.select(beyond, _WORD(64 * lane), base)
            left = builder.sub(left, builder.ctpop(candidate))
        select = _select_by_deposit if _has_fast_deposit() else _select_by_halving
        return builder.add(base, select(builder, word, rank))

    return types.int64(mask, types.int64), build


@intrinsic
def fill_with(_: Any, reals: Any, count: Any, mask: Any) -> Any:
    """Set reals[c] to 1 for the colors in the mask and to 0 for the others, up to `count`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with cgutils.for_range_slice(builder, _WORD(0), arguments[1], _WORD(8)) as (first, _):
            values = builder.select(
                _eight_bits(builder, arguments[2], first), _REALS(1.0), _REALS(0.0)
            )
            builder.store(values, _eight_reals(context, builder, reals, arguments[0], first), 8)
        return context.get_dummy_value()

    return types.none(reals, types.int64, mask), build


@intrinsic
def multiply_at(_: Any, a: Any, b: Any, count: Any, in_a: Any, in_b: Any, x: Any, y: Any) -> Any:
    """Up to `count`, multiply a[c] by x for the colors c in one mask, and b[c] by y likewise."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with cgutils.for_range_slice(builder, _WORD(0), arguments[2], _WORD(8)) as (first, _):
            for side in 0, 1:
                place = _eight_reals(context, builder, a, arguments[side], first)
                members = _eight_bits(builder, arguments[3 + side], first)
                factor = _spread(builder, _REALS, arguments[5 + side])
                factors = builder.select(members, factor, _REALS(1.0))
                builder.store(builder.fmul(builder.load(place, align=8), factors), place, 8)
        return context.get_dummy_value()

    return types.none(a, a, types.int64, in_a, in_a, types.float64, types.float64), build


def _eight_bits(builder: Any, mask: Any, first: Any) -> Any:
    if isinstance(mask.type, ir.VectorType):
        word = builder.extract_element(mask, builder.lshr(first, _WORD(6)))
    else:
        word = builder.zext(mask, _WORD)
    words = ir.VectorType(_WORD, 8)
    byte = _spread(builder, words, builder.lshr(word, builder.and_(first, _WORD(63))))
    bits = builder.and_(byte, words([1 << lane for lane in range(8)]))
    return builder.icmp_unsigned("!=", bits, words(None))


def _eight_reals(context: Any, builder: Any, reals: Any, array: Any, first: Any) -> Any:
    data = context.make_array(reals)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [first]), _REALS.as_pointer())


def _spread(builder: Any, vector: Any, value: Any) -> Any:
    first = builder.insert_element(vector(None), value, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, vector.count)(None))


def _has_fast_deposit() -> bool:
    settings: Any = config
    features = settings.CPU_FEATURES
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    processor = settings.CPU_NAME or binding.get_host_cpu_name()
    return "+bmi2" in features.split(",") and processor not in _SLOW_PDEP


def _select_by_deposit(builder: Any, word: Any, rank: Any) -> Any:
    shape = ir.FunctionType(_WORD, [_WORD, _WORD])
    deposit = builder.module.declare_intrinsic("llvm.x86.bmi.pdep.64", fnty=shape)
    bit = builder.call(deposit, [builder.shl(_WORD(1), rank), word])
    return builder.cttz(bit, ir.IntType(1)(0))


def _select_by_halving(builder: Any, word: Any, rank: Any) -> Any:
    position = _WORD(0)
    for half in (32, 16, 8, 4, 2, 1):
        lower = builder.ctpop(builder.and_(builder.lshr(word, position), _WORD(2**half - 1)))
        beyond = builder.icmp_signed(">=", rank, lower)
        rank = builder.select(beyond, builder.sub(rank, lower), rank)
        position = builder.select(beyond, builder.add(position, _WORD(half)), position)
    return position


def _stored_in(masks: Any) -> MaskType:
    return MaskType(8 * masks.dtype.size)


def _address(context: Any, builder: Any, masks: Any, array: Any, index: Any) -> Any:
    data = context.make_array(masks)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _stored_in(masks).llvm.as_pointer()), [index])


def _words(builder: Any, mask: Any) -> list[Any]:
    if isinstance(mask.type, ir.VectorType):
        return [builder.extract_element(mask, _LANE(lane)) for lane in range(mask.type.count)]
    return [builder.zext(mask, _WORD)]


def _bit_and_lanes_below(builder: Any, mask: MaskType, color: Any) -> tuple[Any, Any]:
    """The color's bit, and for each lane whether it begins at or below the color."""
    vector = mask.llvm
    if mask.lanes == 1:
        return builder.shl(vector(1), builder.trunc(color, vector)), ir.IntType(1)(1)
    spread = _spread(builder, vector, color)
    shifts = builder.sub(spread, vector([64 * lane for lane in range(mask.lanes)]))
    inside = builder.icmp_unsigned("<", shifts, vector(64))
    bit = builder.select(inside, builder.shl(vector(1), shifts), vector(None))
    return bit, builder.icmp_signed(">=", shifts, vector(None))
