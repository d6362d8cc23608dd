"""A named tuple of arrays that compiled code takes by its address.

numba passes a tuple by value, as several words for each array. With the thirty arrays of a live network, that makes
each call slow, and compiling slower still. Compiled code reads a `Pinned` tuple's fields by name, as it would the
tuple's own.
"""

from typing import Any, Generic, TypeVar

import numba
import numpy as np
from numba import extending, types
from numba.core import imputils
from numba.core.cgutils import int32_t
from numba.core.typing.templates import AttributeTemplate, infer_getattr

from flexgrid.base.jit import Generated, intrinsic, jit

Fields = TypeVar("Fields", bound=tuple[Any, ...])

_WORDS_FOR_A_FIELD = 16  # an array of four dimensions takes 13


class Pinned(Generic[Fields]):
    """Keeps the arrays alive for as long as it lives itself. They may be written to, but not replaced."""

    def __init__(self, fields: Fields) -> None:
        self.fields = fields
        self._memory = np.zeros(_WORDS_FOR_A_FIELD * _count(fields), np.int64)
        _store(self._memory, fields)
        self.address = self._memory.ctypes.data

    def __reduce__(self) -> tuple[Any, ...]:
        return Pinned, (self.fields,)


def _count(fields: object) -> int:
    return sum(map(_count, fields)) if isinstance(fields, tuple) else 1


@intrinsic
def _store_at(_: Any, memory: Any, fields: Any) -> Generated:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(memory)(context, builder, arguments[0]).data
        builder.store(arguments[1], builder.bitcast(data, arguments[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.none(memory, fields), generate


@jit()
def _store(memory: Any, fields: Any) -> None:
    _store_at(memory, fields)


class _PinnedType(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Pinned({target})")


class _PinnedModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pinned: _PinnedType) -> None:
        super().__init__(manager, pinned, manager.lookup(pinned.target).get_value_type().as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _PinnedType

    def generic_resolve(self, pinned: _PinnedType, name: str) -> Any:
        return dict(zip(pinned.target.fields, pinned.target, strict=True)).get(name)


def _unbox(pinned: _PinnedType, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(instance, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return extending.NativeValue(c.builder.bitcast(pointer, c.context.get_value_type(pinned)))


def _load_field(context: Any, builder: Any, pinned: _PinnedType, pointer: Any, name: str) -> Any:
    address = builder.gep(pointer, [int32_t(0), int32_t(pinned.target.fields.index(name))], inbounds=True)
    field = builder.load(address)
    field.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store to an array changes it
    return field


extending.typeof_impl.register(Pinned)(lambda pinned, _: _PinnedType(numba.typeof(pinned.fields)))
extending.register_model(_PinnedType)(_PinnedModel)
extending.unbox(_PinnedType)(_unbox)
infer_getattr(_Fields)
imputils.lower_getattr_generic(_PinnedType)(_load_field)
