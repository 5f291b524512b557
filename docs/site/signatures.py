"""Give the reference the constructors that attrs writes, which reading the source alone cannot find."""

import inspect

import attrs
import griffe


class AttrsSignatures(griffe.Extension):
    def on_class_members(self, *, cls, **kwargs):
        is_attrs = any(decorator.callable_path.startswith("attrs.") for decorator in cls.decorators)
        if not is_attrs or "__init__" in cls.members or "<locals>" in cls.path:
            return
        real = griffe.dynamic_import(cls.path)
        parameters = [
            griffe.Parameter(
                one.name,
                annotation=cls.members[one.name].annotation if one.name in cls.members else None,
                kind=griffe.ParameterKind[one.kind.name.lower()],
                default=shown_default(one),
            )
            for one in inspect.signature(real.__init__).parameters.values()
        ]
        cls.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(*parameters)))


def shown_default(parameter):
    if parameter.default is parameter.empty:
        return None
    return "..." if parameter.default is attrs.NOTHING else repr(parameter.default)
