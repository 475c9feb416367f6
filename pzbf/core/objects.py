"""A setting whose value is given in Python as a function or a table, where a file would give a name."""

import hashlib
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Self

MAIN = "__main__:"  # begins the name of a function from a notebook or a script
MOST_REMEMBERED = 256

_remembered: OrderedDict[str, Any] = OrderedDict()  # so that the rows of this process can be designed again
_lock = threading.Lock()


class NamedObject(str):
    """The name that results store, which also carries the object. Different objects have different names."""

    value: Any

    def __new__(cls, name: str, value: Any) -> Self:
        named = super().__new__(cls, name)
        named.value = value
        return named

    def __reduce__(self) -> Any:
        return NamedObject, (str(self), self.value)


def named_by_digest(stem: str, digest: str, value: Any) -> NamedObject:
    """Name an object that no import finds. This process remembers the latest such objects by name."""
    name = f"{stem} #{digest[:8]}"
    with _lock:
        _remembered.pop(name, None)
        _remembered[name] = value
        while len(_remembered) > MOST_REMEMBERED:
            _remembered.popitem(last=False)
    return NamedObject(name, value)


def object_of(name: str) -> Any:
    """The object that a setting's value stands for; None if it names a file or an import."""
    return name.value if isinstance(name, NamedObject) else _remembered.get(name)


def named_function(function: Callable[..., Any]) -> NamedObject:
    """``module:function``. A lambda, a closure or a partial function also gets a digest of its content."""
    inner = innermost(function)
    module = getattr(inner, "__module__", None) or "__main__"
    name = getattr(inner, "__qualname__", type(inner).__qualname__)
    found: object = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    if found is function:
        return NamedObject(f"{module}:{name}", function)
    return named_by_digest(f"{module}:{name.rpartition('.')[2]}", function_digest(function), function)


def innermost(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function inside any `functools.partial`."""
    while callable(inner := getattr(function, "func", None)):
        function = inner
    return function


def function_digest(function: Callable[..., Any]) -> str:
    """A digest of the pickled function. For a notebook's, that covers its code and the values it uses."""
    import cloudpickle

    try:
        content = cloudpickle.dumps(function)
    except Exception:  # it can still run in this process, where its address tells it from others
        content = str(id(function)).encode()
    return hashlib.sha256(content).hexdigest()
