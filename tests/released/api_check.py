"""Compare gramian's public API with a stored one.

python api_check.py            report what has been removed, reordered or made compulsory; status 1 if any
python api_check.py --write    store the API of the installed release in api.json
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

STORED = Path(__file__).with_name("api.json")
PACKAGES = (
    "", ".errors", ".linalg", ".systems", ".reduction", ".realization", ".files", ".identify", ".modeling",
    ".plants", ".plot", ".structure", ".backend", ".backend.pymor", ".cli",
)  # fmt: skip
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_KEYWORD = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
OPERATORS = re.compile(
    r"__(r?(add|sub|mul|matmul|truediv)|neg|call|getitem|len|iter|contains|array|enter|exit)__"
)


def parameters(function):
    """[name, kind, default] for each parameter; the default is None where the parameter is compulsory."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    shown = lambda value: re.sub(r" at 0x[0-9a-f]+", "", repr(value))  # noqa: E731
    return [[p.name, p.kind.name, None if p.default is p.empty else shown(p.default)] for p in found]


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("gramian")


def describe_class(name, cls):
    bases = [base.__name__ for base in cls.__mro__[1:] if not base.__name__.startswith("_")]
    api = {name: {"kind": "class", "parameters": parameters(cls), "bases": bases}}
    if hasattr(cls, "_fields"):
        api[name]["tuple"] = list(cls._fields)
    for base in filter(is_ours, reversed(cls.__mro__)):
        fields = [field.name for field in dataclasses.fields(base)] if dataclasses.is_dataclass(base) else []
        for member in [*inspect.get_annotations(base), *fields, *vars(base)]:
            if member.startswith("_") and not OPERATORS.fullmatch(member):
                continue
            value = getattr(cls, member, None)
            if inspect.isfunction(value) or inspect.ismethod(value):
                api[f"{name}.{member}"] = {"kind": "function", "parameters": parameters(value)}
            elif not member.startswith("_"):
                api[f"{name}.{member}"] = {"kind": "attribute"}
    return api


def describe_commands():
    from gramian.cli._parser import build_parser

    api = {}
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        api[f"$ gramian {command}"] = {"kind": "command"}
        for action in parser._actions:
            for flag in action.option_strings:
                api[f"$ gramian {command} {flag}"] = {"kind": "flag", "required": action.required}
    return api


def describe():
    api, first_name = describe_commands(), {}
    for package in PACKAGES:
        try:
            module = importlib.import_module("gramian" + package)
        except ImportError as error:
            print(f"note: gramian{package} cannot be imported: {error}")
            continue
        own = [name for name, value in vars(module).items() if not name.startswith("_") and is_ours(value)]
        for short in getattr(module, "__all__", own):
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            if inspect.isclass(value):
                described = describe_class(name, value)
                # The members of a class that has two names are listed under the first only.
                api |= described if first_name.setdefault(value, name) == name else {name: described[name]}
            elif callable(value):
                api[name] = {"kind": "function", "parameters": parameters(value)}
            else:
                api[name] = {"kind": "module" if inspect.ismodule(value) else "attribute"}
    return api


def compare_parameters(old, new):
    """Yields (breaks, text)."""
    now = {name: (kind, default) for name, kind, default in new}
    positions = [[name for name, kind, _ in side if kind in BY_POSITION] for side in (old, new)]
    for name, kind, default in old:
        if kind.startswith("VAR_"):
            if kind not in (k for _, k, _ in new):
                yield True, f"no longer takes {'*' if kind == 'VAR_POSITIONAL' else '**'}{name}"
        elif name not in now:
            yield True, f"parameter {name} was removed"
        elif kind in BY_POSITION and name not in positions[1]:
            yield True, f"parameter {name} can no longer be given by position"
        elif kind in BY_POSITION and positions[0].index(name) != positions[1].index(name):
            yield (
                True,
                f"parameter {name} was moved from {positions[0].index(name)} to {positions[1].index(name)}",
            )
        elif kind in BY_KEYWORD and now[name][0] not in BY_KEYWORD:
            yield True, f"parameter {name} can no longer be given by keyword"
        elif default is not None and now[name][1] is None:
            yield True, f"parameter {name} has become compulsory"
        elif default is not None and default != now[name][1]:
            yield False, f"the default of {name} went from {default} to {now[name][1]}"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR_") and name not in (n for n, _, _ in old):
            yield True, f"has the new compulsory parameter {name}"


def compare(old, new):
    """Yields (breaks, name, text)."""
    for name, was in old.items():
        now = new.get(name)
        if now is None:
            yield True, name, "was removed"
            continue
        if was["kind"] != now["kind"]:
            yield True, name, f"was a {was['kind']} and is a {now['kind']}"
        for base in set(was.get("bases", ())) - set(now.get("bases", ())):
            yield True, name, f"no longer derives from {base}"
        if "tuple" in was and was["tuple"] != now.get("tuple"):
            yield True, name, f"unpacked as {was['tuple']}, and now as {now.get('tuple')}"
        if now.get("required") and not was.get("required"):
            yield True, name, "has become compulsory"
        if was.get("parameters") is not None and now.get("parameters") is not None:
            for breaks, text in compare_parameters(was["parameters"], now["parameters"]):
                yield breaks, name, text


def main():
    import gramian

    api = describe()
    if "--write" in sys.argv[1:]:
        lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(api[name])}" for name in sorted(api))
        STORED.write_text(f'{{"version": "{gramian.__version__}", "api": {{\n{lines}\n}}}}\n')
        print(f"{len(api)} names stored")
        return 0
    stored = json.loads(STORED.read_text())
    findings = list(compare(stored["api"], api))
    for breaks, name, text in findings:
        print(f"{'BROKEN' if breaks else 'note'}: {name}: {text}")
    broken = {name for breaks, name, _ in findings if breaks}
    print(f"{len(stored['api']) - len(broken)} passed, {len(broken)} failed")
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(main())
