"""What a program can rely on, as plain data."""

import dataclasses
import inspect

import typer

import pzbf
from pzbf.cli import app


def signature(function):
    return [[p.name, p.kind.name, repr(p.default)] for p in inspect.signature(function).parameters.values()]


def attributes(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return sorted({field.name for field in fields} | {name for name in dir(kind) if name[0] != "_"})


def describe():
    names = {name: getattr(pzbf, name) for name in pzbf.__all__}
    errors = {
        name: item for name, item in names.items() if inspect.isclass(item) and issubclass(item, Exception)
    }
    classes = {name: item for name, item in names.items() if inspect.isclass(item) and name not in errors}
    return {
        "errors": {name: [base.__name__ for base in item.__mro__] for name, item in errors.items()},
        "signatures": {name: signature(item) for name, item in names.items() if name not in errors},
        "attributes": {name: attributes(item) for name, item in classes.items()},
        "commands": {
            name: {p.opts[0]: [p.required, str(p.default)] for p in command.params}
            for name, command in typer.main.get_command(app).commands.items()
        },
        "settings": {
            f.name: {key: repr(getattr(f.metadata["spec"], key)) for key in ("kind", "unit", "default")}
            for f in dataclasses.fields(pzbf.Scenario)
        },
    }
