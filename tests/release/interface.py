"""Describes the public interface of whichever jointwear is imported, so that a loss shows as a lost key."""

import dataclasses
import inspect
import typing
from argparse import ArgumentParser
from contextlib import suppress
from dataclasses import replace
from unittest import mock

import typer

import jointwear
import jointwear_edge.cli
from release.common import FROZEN, RELEASE, SHIPPED, answer, run

# docs/python.md calls only these members of the two public.
ONLY = {"Bundle": {"manifest", "save"}, "Device": {"flash", "replay", "status", "rollback"}}
# Tried on each argument and option, to find its type, range and choices.
VALUES = ("0", "0.5", "1", "2", str(2**31), str(2**32 - 1), "unix", "pico", "edge", "text")


def _types_in(annotation):
    if dataclasses.is_dataclass(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _types_in(argument)


def _holds(annotation):
    """The members of the dataclasses in a type. Their own names are internal, unless exported."""
    kinds = [kind for kind in _types_in(annotation) if kind.__name__ not in jointwear.__all__]
    return {name: member for kind in kinds for name, member in _members(kind).items()}


def _function(function):
    signature, parameters = inspect.signature(function, eval_str=True), {}
    for position, (name, parameter) in enumerate(signature.parameters.items()):
        parameters[name] = facts = {}
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            facts["position"] = position
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            facts["by_name"] = True
        if parameter.default is not parameter.empty:
            facts["default"] = "a function" if callable(parameter.default) else repr(parameter.default)
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts["required"] = True
    return {"parameters": parameters, "returns": _holds(signature.return_annotation)}


def _members(kind):
    members = {}
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") and name in ONLY.get(kind.__name__, [name]):
            getter = getattr(member, "fget", None)
            if inspect.isroutine(member) and callable(member):
                members[name] = _function(member)
            else:
                members[name] = _function(getter)["returns"] if getter else {}
    if dataclasses.is_dataclass(kind):
        types = typing.get_type_hints(kind)
        members |= {field.name: _holds(types[field.name]) for field in dataclasses.fields(kind)}
    return members


def _name(value):
    if inspect.isfunction(value):
        return _function(value)
    if not inspect.isclass(value):
        return {"type": type(value).__name__}
    if issubclass(value, Exception):
        return {"caught_as": {base.__name__: True for base in value.__mro__}}
    parameters = _function(value)["parameters"] if dataclasses.is_dataclass(value) else {}
    return {"parameters": parameters, "members": _members(value)}


def names():
    return {name: _name(getattr(jointwear, name)) for name in jointwear.__all__}


def _accepted(parameter, context, repeats):
    accepted = []
    for text in VALUES:
        with suppress(typer.BadParameter):
            parameter.process_value(context, [text] if repeats else text)
            accepted.append(text)
    return accepted


def _command(command, context):
    parameters, position = {}, 0
    for parameter in command.get_params(context):
        facts = {"required": True} if parameter.required else {"default": parameter.default}
        if repeats := parameter.multiple or parameter.nargs == -1:
            facts["repeats"] = True
        if getattr(parameter, "is_flag", False):
            facts["flag"] = True
        else:
            facts["takes"] = dict.fromkeys(_accepted(parameter, context, repeats), True)
        if parameter.param_type_name == "argument":
            position += 1
            parameters[f"argument {position}"] = facts
        else:
            parameters |= dict.fromkeys(sorted(parameter.opts + parameter.secondary_opts), facts)
    return {"parameters": parameters}


def _edge_option(action):
    facts = {"required": True} if action.required else {"default": action.default}
    return facts | {"flag": action.nargs == 0}


def commands():
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as start:
        run()
    group = typer.main.get_command(start.call_args.args[0])
    with mock.patch.object(ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parse:
        run(main=jointwear_edge.cli.main)
    edge = {
        flag: _edge_option(action)
        for action in parse.call_args.args[0]._actions
        for flag in action.option_strings or [action.dest]
    }
    context = group.context_class(group, **group.context_settings)
    each = {f"jointwear {name}": _command(command, context) for name, command in group.commands.items()}
    return {"jointwear": _command(group, context), **each, "jointwear-edge": {"parameters": edge}}


def file_answers():
    """What each command that works on files prints with --json. It writes into the working folder."""
    walk = jointwear.read_recording(RELEASE / "segment.csv.gz")
    for person in range(3):
        data = walk.data.copy()
        data[data.columns[1:-1]] *= 1 + person / 20
        other = jointwear.Recording(replace(walk.meta, subject=f"person{person}"), data)
        jointwear.write_recording(other, f"people/{person}.csv")
    table, mapped = RELEASE / "table.csv", ("--map", FROZEN / "map_v1.toml")
    trial, lab = RELEASE / "trial.trc.gz", ("--markers", RELEASE / "markers.toml", "--mass", 70)
    study = ("--quick", "--our-steps", 0, "--jobs", 1)
    return {
        "inspect a recording": answer("inspect", RELEASE / "segment.csv.gz"),
        "inspect a table": answer("inspect", table, *mapped),
        "inspect a trial": answer("inspect", trial),
        "inspect a bundle": answer("inspect", FROZEN / "v1.jwb"),
        "inspect a log": answer("inspect", RELEASE / "log.csv"),
        "import a table": answer("import", table, *mapped, "--out", "table.csv"),
        "import a trial": answer("import", trial, *lab, "--out", "trial"),
        "evaluate": answer("evaluate", RELEASE / "segment.csv.gz", "--bundle", SHIPPED),
        "study": answer("study", "youn", "people", "--out", "study", *study),
    }


def _without_live_values(reading):
    """Whether there is one depends on the instant."""
    names = {key: dict.fromkeys(reading[key]) for key in ("estimates", "last_stride")}
    return reading | names | {key: None for key in ("activity", "flags") if key in reading}


def device_answers(port):
    """The same for the commands that work on a device."""
    return {
        "pull": answer("pull", "--out", "pulled", "--port", port),
        "flash": answer("flash", SHIPPED, "--port", port),
        "device": answer("device", "--port", port),
        "monitor": _without_live_values(answer("monitor", "--port", port)),
        "hil": answer("hil", RELEASE / "segment.csv.gz", "--bundle", SHIPPED, "--port", port),
        "bench": answer("bench", "--bundle", SHIPPED, "--port", port),
    }
