"""Write `rules.md` from the declarations in the source: `python docs/rules.py`. A test checks that it is up to date."""

import pkgutil
from importlib import import_module
from pathlib import Path

import fsjax
import fsjax_search
from fsjax_kernels.model.objectives import AT_EARLIEST_STARTS, OBJECTIVES
from fsjax_kernels.model.rules import DECLARED, OF_A_FLOOR, Feature, Rule

INTRODUCTION = """\
# What applies to what

Every bound, method, way to prune and file format declares the features and objectives that it supports.
`auto` chooses among those that apply. If you ask by name for one that does not apply, the error names the feature.

```python
import fsjax

instance = fsjax.read("ta001").replace(blocking="RSb")
try:
    fsjax.lower_bound(instance, bound="path-lp")
except ValueError as error:
    print(error)  # the bound 'path-lp' does not apply: it does not support blocking. These do: ...
```

The features of a line are {features}.

Those of a [floor](parallel-machines.md) are {of_a_floor}.
Only the last table supports them, and of the files only `.json`.

A constraint whose entries are all zero is not a feature. Weights and due dates count only for an objective that reads
them. *Inexact lags* is what every shop has unless its jobs are rigid, so the plain flowshop has it too.
*Coupled idle time* arises only for earliness and tardiness: see [due dates](due-dates.md#idle-time).
A bound can also be refused because its table does not fit in memory.

The tables below are made from the declarations, by `docs/rules.py`.
"""
SECTIONS = {"Bounds": ("bound",), "Methods": ("method",), "Files": ("writer",), "Trees and pruning": None}
FLOOR = "floor's "


def declared_rules() -> list[Rule]:
    """Those of every module, in an order that does not depend on the order of imports."""
    for package in fsjax, fsjax_search:
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
    return sorted(DECLARED, key=lambda rule: (rule.kind, rule.name, sorted(rule.objectives)))


def objectives_of(rule: Rule) -> str:
    missing = [name for name in OBJECTIVES if name not in rule.objectives]
    if len(missing) <= 1:
        return f"all but {missing[0]}" if missing else "all"
    names = [name for name in OBJECTIVES if name in rule.objectives]
    if "earliness-tardiness" in names and AT_EARLIEST_STARTS in names:
        names.remove(AT_EARLIEST_STARTS)
    return ", ".join(names)


def features_of(rule: Rule) -> str:
    # Only earliness has coupled idle time, so it is no gap in a rule for other objectives.
    possible = [each for each in Feature if each != Feature.COUPLED_WAITING or "earliness-tardiness" in rule.objectives]
    possible = [each for each in possible if each not in OF_A_FLOOR or rule.kind.startswith(FLOOR)]
    missing = [each.value for each in possible if each not in rule.features]
    if len(missing) > len(possible) / 2:
        return "only " + ", ".join(each.value for each in possible if each in rule.features)
    return "all but " + ", ".join(missing) if missing else "all"


def page() -> str:
    line, floor = (
        ", ".join(each.value for each in Feature if (each in OF_A_FLOOR) == is_so) for is_so in (False, True)
    )
    lines = [INTRODUCTION.format(features=line, of_a_floor=floor)]
    listed = {kind for kinds in SECTIONS.values() for kind in kinds or ()}
    for title, kinds in SECTIONS.items():
        lines += [f"## {title}", "", "| Name | Objectives | Features |", "|---|---|---|"]
        for rule in declared_rules():
            if (rule.kind in kinds if kinds else rule.kind not in listed) and not rule.kind.startswith(FLOOR):
                name = f"`{rule.name}`" if kinds and " " not in rule.name else f"{rule.kind}: {rule.name}"
                lines.append(f"| {name} | {objectives_of(rule)} | {features_of(rule)} |")
        lines.append("")
    lines += ["## Floors", "", "| Name | Objectives | Features |", "|---|---|---|"]
    for rule in (rule for rule in declared_rules() if rule.kind.startswith(FLOOR)):
        lines.append(f"| {rule.kind.removeprefix(FLOOR)}: {rule.name} | {objectives_of(rule)} | {features_of(rule)} |")
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page())
