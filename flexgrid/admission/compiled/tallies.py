"""A 16-bit sum for each of the 64 slots of a word, as one vector, for use inside compiled code. See `masks`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from flexgrid.admission.compiled.masks import call_llvm, pointer_to, repeated
from flexgrid.base.jit import Generated, intrinsic

MOST = 2**16 - 1

_SUMS = ir.VectorType(ir.IntType(16), 64)


class Tally(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Tally")


@register_model(Tally)
class _TallyModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, tally: Tally) -> None:
        super().__init__(manager, tally, _SUMS)


@intrinsic
def zeros(_: Any) -> Generated:
    """A tally whose sums are all 0."""
    return Tally()(), lambda *_: ir.Constant(_SUMS, None)


@intrinsic
def added(_: Any, tally: Any, word: Any, weight: Any) -> Generated:
    """Add a weight of 0 to MOST to the sum of each slot whose bit is set in a 64-bit word. A sum stops at MOST."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, bits = arguments[0], builder.bitcast(arguments[1], ir.VectorType(ir.IntType(1), 64))
        weights = repeated(builder, context.cast(builder, arguments[2], weight, types.uint16), 64)
        return builder.select(bits, call_llvm(builder, "llvm.uadd.sat.v64i16", sums, weights), sums)

    return tally(tally, word, weight), generate


@intrinsic
def write(_: Any, sums: Any, first: Any, tally: Any) -> Generated:
    """Put the sums into a C-contiguous uint16 array, from its item `first` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], pointer_to(context, builder, signature, arguments, _SUMS), align=2)
        return context.get_dummy_value()

    return types.none(sums, first, tally), generate
