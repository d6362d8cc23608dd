"""A fibre's spectrum as one vector of 64-bit words, for use inside compiled code. Slot i is bit i.

Numba has no vector type, so these operations emit LLVM directly; LLVM then picks the widest registers that the
processor has. The word count is part of the type, so the kernel is compiled once for each width.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from flexgrid.base.jit import Generated, intrinsic

_WORD = ir.IntType(64)
_INDEX = ir.IntType(32)


class Mask(types.Type):  # type: ignore[misc]
    def __init__(self, words: int) -> None:
        self.words = words
        super().__init__(name=f"Mask({words})")


@register_model(Mask)
class _MaskModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, mask: Mask) -> None:
        super().__init__(manager, mask, ir.VectorType(_WORD, mask.words))


def pointer_to(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    """The address of a vector in the array that is the first argument, at the item that is the second."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    first = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [first]), vector.as_pointer())


def call_llvm(builder: Any, name: str, *arguments: Any) -> Any:
    shape = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)


def _trailing_zeros(builder: Any, value: Any) -> Any:
    zeros = call_llvm(builder, f"llvm.cttz.i{value.type.width}", value, ir.Constant(ir.IntType(1), 0))
    return builder.trunc(zeros, _WORD) if value.type.width > 64 else builder.zext(zeros, _WORD)


def _shuffle(builder: Any, words: Any, picks: list[int]) -> Any:
    """The words at the given places; a place past the end gives zero."""
    zeros = ir.Constant(words.type, None)
    return builder.shuffle_vector(words, zeros, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def repeated(builder: Any, value: Any, times: int) -> Any:
    vector = builder.insert_element(ir.Constant(ir.VectorType(value.type, times), None), value, _INDEX(0))
    return _shuffle(builder, vector, [0] * times)


@intrinsic
def load(_: Any, rows: Any, first_word: Any, width: Any) -> Generated:
    """The mask that starts at a word of a C-contiguous uint64 array. `width` is a tuple with an item for each word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(
            pointer_to(context, builder, signature, arguments, ir.VectorType(_WORD, len(width))), align=8
        )

    return Mask(len(width))(rows, first_word, width), generate


@intrinsic
def store(_: Any, rows: Any, first_word: Any, mask: Any) -> Generated:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], pointer_to(context, builder, signature, arguments, arguments[2].type), align=8)
        return context.get_dummy_value()

    return types.none(rows, first_word, mask), generate


@intrinsic
def both(_: Any, first: Any, second: Any) -> Generated:
    """The bits that are set in both masks."""
    return first(first, second), lambda _, builder, __, masks: builder.and_(*masks)


@intrinsic
def either(_: Any, first: Any, second: Any) -> Generated:
    """The bits that are set in either mask."""
    return first(first, second), lambda _, builder, __, masks: builder.or_(*masks)


@intrinsic
def toggled(_: Any, first: Any, second: Any) -> Generated:
    """The first mask with the bits of the second flipped."""
    return first(first, second), lambda _, builder, __, masks: builder.xor(*masks)


@intrinsic
def without(_: Any, first: Any, second: Any) -> Generated:
    """The first mask with the bits of the second cleared."""
    return first(first, second), lambda _, builder, __, masks: builder.and_(masks[0], builder.not_(masks[1]))


@intrinsic
def count(_: Any, mask: Any) -> Generated:
    """The number of set bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counts = call_llvm(builder, f"llvm.ctpop.v{mask.words}i64", arguments[0])
        return reduce(builder.add, (builder.extract_element(counts, _INDEX(word)) for word in range(mask.words)))

    return types.int64(mask), generate


@intrinsic
def has_any(_: Any, mask: Any) -> Generated:
    """Whether some bit is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        has_bits = builder.icmp_unsigned("!=", arguments[0], ir.Constant(arguments[0].type, None))
        flags = builder.bitcast(has_bits, ir.IntType(mask.words))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(mask), generate


@intrinsic
def shifted_down(_: Any, mask: Any, slots: Any) -> Generated:
    """Move every bit down by 0 to 63 slots, across word edges. Zeros enter at the top."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, amount = arguments[0], context.cast(builder, arguments[1], slots, types.uint64)
        above = _shuffle(builder, words, list(range(1, mask.words + 1)))
        return call_llvm(builder, f"llvm.fshr.v{mask.words}i64", above, words, repeated(builder, amount, mask.words))

    return mask(mask, slots), generate


@intrinsic
def lowest(_: Any, mask: Any) -> Generated:
    """The lowest set bit, or the number of bits when there is none."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = arguments[0]
        if mask.words <= 2:  # two scalar counts beat a trip through memory
            return _trailing_zeros(builder, builder.bitcast(words, ir.IntType(64 * mask.words)))
        has_bits = builder.icmp_unsigned("!=", words, ir.Constant(words.type, None))
        flags = builder.bitcast(has_bits, ir.IntType(mask.words))
        word = _trailing_zeros(builder, builder.or_(flags, flags.type(1 << (mask.words - 1))))  # or else the last
        slot_in_word = _trailing_zeros(builder, builder.extract_element(words, word))
        return builder.add(builder.shl(word, _WORD(6)), slot_in_word)

    return types.int64(mask), generate


@intrinsic
def prefetch(_: Any, records: Any, index: Any) -> Generated:
    """Start to bring an array's item into the cache. It changes nothing, and no index can make it fail."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(pointer_to(context, builder, signature, arguments, _WORD), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])  # to read, into the nearest data cache
        return context.get_dummy_value()

    return types.none(records, index), generate
