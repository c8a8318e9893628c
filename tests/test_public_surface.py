"""What programs were promised. `public_surface.txt` has one promise a line; none may be broken.

To promise something new, add its line. `python -m tests.test_public_surface [PYTHON.NAME]...`
prints those that are true today and not yet listed.
"""

import inspect
import pkgutil
import re
import sys
from pathlib import Path

import typer
from pydantic import BaseModel

PROMISES = Path(__file__).with_name("public_surface.txt").read_text().splitlines()


def python_facts(*names):
    for name in names:
        thing = pkgutil.resolve_name(name)
        yield f"python {name}"
        if not inspect.isclass(thing):
            yield from call_facts(name, thing)
        elif issubclass(thing, BaseException):
            bases = [base for base in thing.__mro__[1:] if issubclass(base, Exception)]
            yield from (f"python {name} is caught as {base.__name__}" for base in bases)
        else:
            yield from call_facts(name, thing)
            yield from member_facts(name, thing)


def call_facts(name, function):
    parameters = inspect.signature(function).parameters.values()
    required = sorted(each.name for each in parameters if is_required(each))
    yield f"python {name} requires ({', '.join(required)})"
    for place, each in enumerate(parameters):
        how = "by keyword" if each.kind == each.KEYWORD_ONLY else f"at {place}"
        yield f"python {name} takes {each.name} {how}"


def is_required(parameter):
    variadic = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    return parameter.default is parameter.empty and not variadic


def member_facts(name, kind):
    inherited = set(dir(BaseModel) + dir(tuple))
    fields = getattr(kind, "__dataclass_fields__", {})
    for member in sorted(set(dir(kind)) - inherited - set(fields)):
        if member.startswith("_"):
            continue
        yield f"python {name} has {member}"
        if inspect.isroutine(getattr(kind, member)):
            yield from call_facts(f"{name}.{member}", getattr(kind, member))


def command_facts():
    from ilmt_services.cli import app

    def walk(name, command):
        yield f"command {name}"
        for parameter in command.params:
            if parameter.param_type_name == "option":
                yield from (f"command {name} {flag}" for flag in parameter.opts)
        for word, inner in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {word}", inner)

    return walk("ilmt-streaks", typer.main.get_command(app))


def setting_facts():
    from ilmt_services.settings import Settings

    schema = Settings.model_json_schema()

    def walk(path, node):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for key, inner in node.get("properties", {}).items():
            yield f"setting {path}{key}"
            yield from walk(f"{path}{key}.", inner)
        for inner in node.get("anyOf", []):
            yield from walk(path, inner)
        for inner in node.get("patternProperties", {}).values():
            yield from walk(f"{path}NAME.", inner)

    return walk("", schema)


def route_facts():
    from fastapi.routing import iter_route_contexts

    from ilmt_services.settings import Settings
    from ilmt_services.web.app import create_app

    app = create_app(None, Settings())
    for route in iter_route_contexts(app.routes):
        # What a path's parameter is called is no part of the address.
        path = re.sub(r"{.*?}", "{}", route.path)
        yield from (f"route {method} {path}" for method in sorted(route.methods or ["GET"]))
    for path, methods in app.openapi()["paths"].items():
        for each in methods.get("get", {}).get("parameters", []):
            if each["in"] == "query":
                yield f"route GET {re.sub(r'{.*?}', '{}', path)} takes {each['name']}"


def all_facts(*more_names):
    names = [line.split()[1] for line in PROMISES if re.fullmatch(r"python \S+", line)]
    yield from python_facts(*names, *more_names)
    yield from command_facts()
    yield from setting_facts()
    yield from route_facts()


def test_no_promise_is_broken():
    assert sorted(set(PROMISES) - set(all_facts())) == []


def test_every_exported_name_is_promised():
    import ilmt_streaks

    assert {f"python ilmt_streaks.{name}" for name in ilmt_streaks.__all__} <= set(PROMISES)


if __name__ == "__main__":
    print(*(fact for fact in all_facts(*sys.argv[1:]) if fact not in PROMISES), sep="\n")
