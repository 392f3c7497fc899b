"""What a user can see of fsjax, as plain data. `pin.py` stores it for a release, and the tests look again."""

import gc
import hashlib
import inspect
import json
import math
import os
import pickle
from datetime import date
from pathlib import Path

import numpy as np
import typer.main
from typer.testing import CliRunner

import fsjax
from fsjax._cli import app

RELEASES = sorted((Path(__file__).parents[1] / "data").glob("release_*"))
# The rest of a `Shop` is the kernels' own.
SHOP_MEMBERS = "available", "num_jobs", "num_machines"
# Users get these and do not make them, so a new field needs no default.
OUTCOMES = "Assignment", "Cases", "Nodes", "Plan", "Progress", "Result", "Schedule", "Timing"
READERS = {
    ".pickle": lambda path: pickle.loads(path.read_bytes()),
    "instance.json": lambda path: fsjax.read(path),
    "result.json": lambda path: fsjax.Result.load(path),
    "plan.json": lambda path: fsjax.flexible.load(path),
    "sweep.csv": lambda path: fsjax.Sweep.load(path),
}


def load_json(path):
    return json.loads(path.read_bytes())


def open_file(path):
    return next(read for ending, read in READERS.items() if path.name.endswith(ending))(path)


def members(cls):
    """Whether each public member is a method."""
    declared = [name for base in cls.__mro__ for name in inspect.get_annotations(base)]
    names = {*dir(cls), *declared} - set(dir(tuple) if issubclass(cls, tuple) else ())
    return {
        name: inspect.ismethod(member := getattr(cls, name, None)) or inspect.isfunction(member)
        for name in sorted(names)
        if not name.startswith("_")
    }


def content(thing):
    """All that an object shows: its public attributes, and what its methods say of it."""
    if isinstance(thing, np.ndarray | np.generic):
        return content(thing.tolist())
    if isinstance(thing, list | tuple):
        return list(map(content, thing))
    if isinstance(thing, dict):
        return {key: content(value) for key, value in thing.items() if key != "format"}
    if isinstance(thing, date):
        return thing.isoformat()
    if thing is None or isinstance(thing, str | int | float):
        return "inf" if thing == math.inf else thing
    shown = {"class": type(thing).__name__}
    for name, is_method in members(type(thing)).items():
        if not is_method:
            shown[name] = content(getattr(thing, name))
        elif name in ("to_dict", "operations", "summary"):
            shown[name] = content(getattr(thing, name)())
    return shown


def differences(pinned, now, where=""):
    """Where `now` has lost or changed something. New keys are no difference, and `pinned` may say `{"any": type}`."""
    if isinstance(pinned, dict) and pinned.keys() == {"any"}:
        return [] if type(now).__name__ == pinned["any"] else [f"{where} was a {pinned['any']} and is {now!r}"]
    if isinstance(pinned, dict) and isinstance(now, dict):
        gone = [f"{where}/{key} is gone" for key in pinned if key not in now]
        kept = [key for key in pinned if key in now]
        return gone + [each for key in kept for each in differences(pinned[key], now[key], f"{where}/{key}")]
    if isinstance(pinned, list) and isinstance(now, list) and len(pinned) == len(now):
        return [each for at, old in enumerate(pinned) for each in differences(old, now[at], f"{where}/{at}")]
    is_same = type(pinned) is type(now) and (
        math.isclose(pinned, now, rel_tol=1e-12) if isinstance(now, float) else pinned == now
    )
    return [] if is_same else [f"{where} was {pinned!r} and is {now!r}"]


def signature(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
    ]


def python_surface():
    """Every public name, with its parameters if it can be called."""
    surface = {}
    for module in (fsjax, fsjax.kernels, fsjax.search, fsjax.flexible):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            is_shop = thing is fsjax.kernels.Shop
            surface[path] = signature(thing) if callable(thing) and not is_shop else None
            if inspect.isclass(thing):
                for member, is_method in members(thing).items():
                    if not is_shop or member in SHOP_MEMBERS:
                        surface[f"{path}.{member}"] = signature(getattr(thing, member)) if is_method else None
    return surface


def broken_calls(path, old, new):
    """Why a call that fitted the parameters `old` fails, or means something else, with `new`."""
    if old is None or new is None:
        return [] if old == new else [f"{path} changed between an attribute and a function"]
    faults, by_name = [], {each["name"]: each for each in new}
    for at, was in enumerate(old):
        name, now = was["name"], by_name.pop(was["name"], None)
        if now is None:
            faults.append(f"{path} lost {name}")
        elif now["kind"] not in (was["kind"], "POSITIONAL_OR_KEYWORD"):
            faults.append(f"{path}: {name} was {was['kind']} and is {now['kind']}")
        elif "POSITIONAL" in was["kind"] and new.index(now) != at:
            faults.append(f"{path}: {name} has moved")
        elif "default" in was and now.get("default") != was["default"]:
            faults.append(f"{path}: the default of {name} was {was['default']} and is {now.get('default')}")
    needed = [name for name, each in by_name.items() if "default" not in each and "VAR" not in each["kind"]]
    return faults + [f"{path} now needs {name}" for name in needed if path.split(".")[-1] not in OUTCOMES]


def command_surface():
    """For each command, its arguments by position and its options by each spelling."""
    surface = {}
    for name, command in typer.main.get_command(app).commands.items():
        surface[name] = flags = {}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            facts = {"required": each.required, "values": 0 if getattr(each, "is_flag", False) else each.nargs}
            facts |= {"repeatable": each.multiple} | ({} if each.required else {"default": content(each.default)})
            spellings = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
            flags |= dict.fromkeys(spellings, facts) | dict.fromkeys(each.secondary_opts, facts | {"negates": True})
    return surface


def run_command(line):
    """What a command prints to stdout, as JSON."""
    # Without a usable folder the command line leaves JAX's cache alone, which it would replace for the whole process.
    no_cache = {"JAX_COMPILATION_CACHE_DIR": None, "XDG_CACHE_HOME": os.devnull}
    try:
        done = CliRunner().invoke(app, line.split(), env=no_cache, catch_exceptions=False)
    finally:
        gc.unfreeze()
    assert done.exit_code == 0, done.output
    return content(json.loads(done.stdout.splitlines()[-1]))


def split_checkpoint(data):
    """The header of format 1, and for each block its depth with the paths, parents, moves and bounds."""
    first, text, rest = data.split(b"\n", 2)
    assert first == b"fsjax checkpoint 1"
    header, blocks, offset = json.loads(text), [], 0
    for depth, layouts in header["blocks"]:
        arrays = []
        for dtype, shape in layouts:
            arrays.append(np.frombuffer(rest, dtype, math.prod(shape), offset).reshape(shape))
            offset += arrays[-1].nbytes
        blocks.append((depth, arrays))
    return header, blocks


def join_checkpoint(header, blocks):
    layouts = [[depth, [[each.dtype.str, each.shape] for each in arrays]] for depth, arrays in blocks]
    data = b"fsjax checkpoint 1\n%s\n" % json.dumps(header | {"blocks": layouts}).encode()
    data += b"".join(each.tobytes() for _, arrays in blocks for each in arrays)
    return data + hashlib.sha256(data).digest()
