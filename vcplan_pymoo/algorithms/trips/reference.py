"""Handing a named tuple of arrays to compiled functions as one pointer.

Numba passes every field of every array at each call. For a draft that is some hundreds of arguments, which take longer
to pass than a move takes to score, and minutes to compile.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, bundle: Any) -> None:
        self.bundle = bundle
        super().__init__(f"Reference({bundle.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.bundle


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, known: Any, reference: Reference) -> None:
        super().__init__(known, reference, known.lookup(reference.bundle).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        fields = reference.bundle.fields
        return reference.bundle[fields.index(name)] if name in fields else None


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.bundle.fields.index(name)))


@intrinsic
def by_reference(context: Any, bundle: Any) -> Any:
    """The result has the tuple's fields. It lasts until the function that made it returns."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(bundle)(bundle), build
