"""Pass a named tuple of arrays to compiled functions by reference.

numba passes a tuple as all of its words: about two hundred for a search's state, at every call. That
makes calls slow and multiplies compile time. `by_reference` gives a one-word stand-in with the same
attributes. It points into the stack of the function that made it, so it must not outlive that call.
"""

from __future__ import annotations

import hashlib
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """A short name for symbols, which tells tuples of one class with other types of field apart.

        Code from the cache may have been compiled by several processes, and is linked by these names.
        """
        digest = hashlib.sha256(self.target.name.encode()).hexdigest()[:12]
        return f"{self.target.instance_class.__name__}_{digest}", ()

    def field(self, name: str) -> Any:
        """The type of an attribute. A nested named tuple is a reference too."""
        member = self.target[self.target.fields.index(name)]
        return Reference(member) if isinstance(member, types.BaseNamedTuple) else member


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _get_attribute(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name))
    if isinstance(member := reference.field(name), Reference):
        return address
    return impl_ret_borrowed(context, builder, member, builder.load(address))


def _by_reference(typing_context: Any, state: Any) -> Any:
    """In compiled code: a reference to a named tuple."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(state)(state), generate


by_reference: Any = intrinsic(_by_reference)
