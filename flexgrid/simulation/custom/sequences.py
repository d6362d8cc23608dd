"""A sequence for compiled code, whose items are built as they are read: numba's own lists cost far more than a request.

`lazy(build, context, start, stop)` stands for `[build(context, index) for index in range(start, stop)]`. It has a
length, and can be iterated, indexed and sliced.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import extending, types
from numba.core import cgutils, imputils
from numba.extending import make_attribute_wrapper, models, register_model

from flexgrid.base.jit import Generated, intrinsic

Decorator = Callable[..., Callable[[Callable[..., Any]], Callable[..., Any]]]
overload: Decorator = extending.overload
lower_builtin: Decorator = extending.lower_builtin


class _Lazy(types.IterableType):  # type: ignore[misc]
    def __init__(self, build: Any, context: Any, item: Any) -> None:
        self.build, self.context, self.item = build, context, item
        super().__init__(name=f"Sequence({build}, {context})")

    @property
    def iterator_type(self) -> Any:
        return _Cursor(self)


class _Cursor(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, sequence: _Lazy) -> None:
        self.sequence = sequence
        super().__init__(f"Cursor({sequence})", sequence.item)


@register_model(_Lazy)
class _LazyModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lazy: _Lazy) -> None:
        super().__init__(manager, lazy, [("context", lazy.context), ("start", types.intp), ("stop", types.intp)])

    def traverse(self, _: Any) -> list[Any]:
        """Count no references: the caller keeps the context's arrays alive."""
        return []


@register_model(_Cursor)
class _CursorModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, cursor: _Cursor) -> None:
        members = [("sequence", cursor.sequence), ("position", types.EphemeralPointer(types.intp))]
        super().__init__(manager, cursor, members)


for _member in ("context", "start", "stop"):
    make_attribute_wrapper(_Lazy, _member, f"_{_member}")


@intrinsic
def lazy(typing: Any, build: Any, context: Any, start: Any, stop: Any) -> Generated:
    """`build` is a compiled function of `context` and an index."""
    sequence = _Lazy(build.dispatcher, context, build.get_call_type(typing, (context, types.intp), {}).return_type)

    def generate(target: Any, builder: Any, _: Any, arguments: Any) -> Any:
        made = cgutils.create_struct_proxy(sequence)(target, builder)
        return cgutils.make_anonymous_struct(builder, arguments[1:], made._getvalue().type)

    return sequence(build, context, types.intp, types.intp), generate


@overload(len, jit_options={"forceinline": True}, strict=False)
def _length(sequence: Any) -> Any:
    return (lambda sequence: sequence._stop - sequence._start) if isinstance(sequence, _Lazy) else None


@overload(operator.getitem, jit_options={"forceinline": True}, strict=False)
def _item(sequence: Any, index: Any) -> Any:
    if not isinstance(sequence, _Lazy):
        return None
    build = sequence.build

    def one(sequence: Any, index: Any) -> Any:
        if not -len(sequence) <= index < len(sequence):
            raise IndexError("there is no option or segment at this index")
        return build(sequence._context, index + (sequence._start if index >= 0 else sequence._stop))

    def some(sequence: Any, index: Any) -> Any:
        start, stop, step = index.indices(len(sequence))
        if step != 1:
            raise ValueError("in compiled code, options and segments are sliced with a step of 1")
        return lazy(build, sequence._context, sequence._start + start, sequence._start + max(start, stop))

    return some if isinstance(index, types.SliceType) else one


@lower_builtin("getiter", _Lazy)
def _first(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    cursor = target.make_helper(builder, signature.return_type)
    cursor.sequence = arguments[0]
    cursor.position = cgutils.alloca_once_value(builder, builder.extract_value(arguments[0], 1))
    return cursor._getvalue()


def _next(target: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    sequence, cursor = signature.args[0].sequence, target.make_helper(builder, signature.args[0], arguments[0])
    context, _, stop = (builder.extract_value(cursor.sequence, member) for member in range(3))
    position = builder.load(cursor.position)
    result.set_valid(builder.icmp_signed("<", position, stop))
    with builder.if_then(result.is_valid()):
        build = target.get_function(types.Dispatcher(sequence.build), sequence.item(sequence.context, types.intp))
        result.yield_(build(builder, (context, position)))
        builder.store(builder.add(position, position.type(1)), cursor.position)


lower_builtin("iternext", _Cursor)(imputils.iternext_impl(imputils.RefType.NEW)(_next))
