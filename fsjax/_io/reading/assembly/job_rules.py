"""Adds to an instance what holds for single jobs: hard deadlines, precedences, forbidden changeovers and notes."""

import re
from collections.abc import Sequence, Set
from functools import cached_property
from typing import Any

import numpy as np

from fsjax._core.instance import Instance
from fsjax._io.reading import words
from fsjax._io.reading.assembly.clock import Clock
from fsjax._io.reading.assembly.machine_rules import split_name
from fsjax._io.reading.assembly.stages import known_machines, machines_called
from fsjax._io.reading.choices import Choices, Spare, listed
from fsjax._io.reading.grids import DASHES
from fsjax._io.reading.units import name_key
from fsjax._util import limits

_NO_JOB = DASHES | {"", "0", "-1", "none", "n/a", "no"}


class _Jobs:
    """Finds jobs by name, or failing that by another spelling of it."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    @cached_property
    def _numbers(self) -> dict[str, int]:
        spelled = {words.spelling(name): job for job, name in enumerate(self.names)}
        return spelled | {name: job for job, name in enumerate(self.names)}

    def get(self, name: str) -> int | None:
        return self._numbers.get(name, self._numbers.get(words.spelling(name)))

    def has(self, name: str) -> bool:
        return self.get(name) is not None

    def find(self, name: object, flag: str) -> int:
        """A job's number. As in `Instance`, an integer is one already."""
        if isinstance(name, int) and 0 <= name < len(self.names):
            return name
        if (job := self.get(str(name).strip())) is None:
            raise ValueError(f"{flag}: there is no job {str(name).strip()!r}, only {listed(self.names)}")
        return job

    def names_in(self, text: str) -> list[str]:
        """The names in a text that lists some."""
        parts = [text] if self.has(text) else re.split(r"\s*(?:[,;+&|\n]| and )\s*", text)
        return [
            name
            for part in parts
            for name in (part.split() if not self.has(part) and all(map(self.has, part.split())) else [part])
        ]


def _deadlines(instance: Instance, jobs: _Jobs, choices: Choices, clock: Clock) -> list[float]:
    deadlines = [np.inf] * instance.num_jobs if instance.hard_deadline is None else instance.hard_deadline.tolist()
    for entry in choices.hard_deadline:
        name, moment = split_name(entry, jobs.has) if isinstance(entry, str) else entry
        deadline = np.inf if moment is None else clock.working(str(moment), "--hard-deadline", end=True)
        deadlines[jobs.find(name, "--hard-deadline")] = deadline
    return deadlines


def _precedences(
    jobs: _Jobs, spares: list[Spare], left_out: Set[str], choices: Choices, notes: list[str]
) -> list[tuple[int, int]]:
    pairs = []
    for spare in (each for each in spares if each.role == "after"):
        for job, cell in enumerate(spare.body.column(spare.column)):
            for name in jobs.names_in(cell):
                if (first := jobs.get(name)) is not None:
                    pairs.append((first, job))
                elif name.casefold() not in _NO_JOB and name not in left_out:
                    remedy = "empty the cell if that job is done, or leave the column out with --ignore"
                    raise spare.body.error(job, spare.column, f"there is no job {name!r} to come after: {remedy}")
        notes.append(f"precedences from {spare.title}")
    for entry in choices.after:
        if not isinstance(entry, str):
            firsts, later = [entry[0]], entry[1]
        elif match := re.fullmatch(r"(?P<first>.+?)(?:-?>| before )(?P<later>.+)", entry) or re.fullmatch(
            r"(?P<later>.+?)(?:=| after )(?P<first>.+)", entry
        ):
            firsts, later = jobs.names_in(match["first"].strip()), match["later"]
        else:
            raise ValueError(f'--after: write "B after A" if job B starts once job A is complete, not {entry!r}')
        for first in firsts:
            pairs.append((jobs.find(first, "--after"), jobs.find(later, "--after")))
            notes.append(f"{jobs.names[pairs[-1][1]]!r} starts once {jobs.names[pairs[-1][0]]!r} is complete")
    return pairs


def _ban(entry: Any, instance: Instance) -> tuple[str, str, list[int] | None]:
    """What a forbidden changeover leads from and to, and its machines unless it is for all."""
    parts = re.split(r"\s*-?>\s*", entry.strip()) if isinstance(entry, str) else list(map(str, entry))
    if len(parts) == 2 and " on " in parts[1] and machines_called(parts[1].rpartition(" on ")[2], instance):
        parts[1:] = parts[1].rpartition(" on ")[::2]
    elif len(parts) != 2 and (isinstance(entry, str) or len(parts) != 3):
        raise ValueError(f'--forbid: write "FROM>TO" or "FROM>TO on MACHINE", not {entry!r}')
    return parts[0], parts[1], known_machines(parts[2], instance, "--forbid") if parts[2:] else None


def _forbidden(instance: Instance, spares: list[Spare], choices: Choices, notes: list[str]) -> dict[str, Any]:
    """The changeovers with those of `--forbid` added. A family is split where only some of its jobs are meant."""
    n, m = instance.processing.shape
    old = np.arange(n) if instance.family is None else instance.family
    titles = instance.family_names or [str(each + 1) for each in range(old.max() + 1)]
    families = [] if instance.family is None else [[titles[each] for each in old]]
    columns = [each.body.column(each.column) for each in sorted(spares, key=lambda each: each.role != "family")]
    labellings = [list(map(words.spelling, cells)) for cells in (*families, instance.job_names, *columns)]

    def members(label: str) -> Any:
        for cells in labellings:
            if (found := np.array(cells) == words.spelling(label)).any():
                return found
        known = listed(list(dict.fromkeys((*families, instance.job_names)[0])))
        raise ValueError(f"--forbid: there is no family or job {label!r}: there are {known}")

    bans = [_ban(entry, instance) for entry in choices.forbid]
    sets = {label: members(label) for source, target, _ in bans for label in (source, target)}
    has_tables = instance.changeover is not None or instance.first_changeover is not None
    if not has_tables and not families:
        # A column of families had no use so far.
        families = [each.body.column(each.column) for each in spares if each.role == "family"][:1]
    keys = [
        (name, *(each[job] for each in sets.values())) for job, name in enumerate((*families, instance.job_names)[0])
    ]
    firsts = {key: job for job, key in reversed(list(enumerate(keys)))}
    examples = np.array(sorted(firsts.values()))
    limits.check(len(examples) ** 2 * (m if any(ban[2] for ban in bans) else 1), limits.MOST_CELLS, "changeovers")
    kept = old[examples]
    table = np.zeros((len(kept),) * 2) if instance.changeover is None else instance.changeover[..., kept[:, None], kept]
    for source, target, machines in bans:
        is_banned = np.outer(sets[source][examples], sets[target][examples])
        if machines is not None:
            is_banned = np.isin(np.arange(m), machines)[:, None, None] & is_banned
        table = np.where(is_banned, np.inf, table)
        where = "" if machines is None else f" on {listed([instance.machine_names[each] for each in machines])}"
        notes.append(f"{target!r} may not follow {source!r}{where}")
    changes: dict[str, Any] = {"changeover": table}
    if instance.first_changeover is not None:
        changes["first_changeover"] = instance.first_changeover[..., kept]
    if families:
        names = [families[0][job] for job in examples]
        names = [
            name if names.count(name) == 1 else f"{name} ({instance.job_names[job]})"
            for name, job in zip(names, examples, strict=True)
        ]
        changes |= {"family": np.searchsorted(examples, [firsts[key] for key in keys]), "family_names": names}
    return changes


def _shown(instance: Instance, spares: list[Spare], choices: Choices) -> dict[str, list[str]]:
    texts = {title: list(cells) for title, cells in (instance.job_notes or {}).items()}
    for name in choices.show or ():
        if found := [each for each in spares if name_key(each.name) == name_key(name)]:
            cells = found[0].body.column(found[0].column)
            # A workbook's dates were turned into this form, which nobody typed.
            texts[found[0].name] = [re.sub(r"^(\d{4}-\d\d-\d\d)T(\d\d:\d\d):00$", r"\1 \2", cell) for cell in cells]
        elif name not in texts:
            others = listed([repr(each.name) for each in spares if each.name and each.role != "key"])
            raise ValueError(
                f"--show: there is no column {name!r} with a cell for each job"
                + f", but there are {others}" * bool(others)
            )
    return texts


def job_rules(
    instance: Instance, spares: list[Spare], left_out: Set[str], choices: Choices, clock: Clock, notes: list[str]
) -> dict[str, Any]:
    """The arguments that change by the `spares` and the caller's options. A job need not wait for one `left_out`."""
    jobs, changes = _Jobs(instance.job_names), dict[str, Any]()
    if choices.hard_deadline:
        changes["hard_deadline"] = _deadlines(instance, jobs, choices, clock)
        notes.append("hard deadlines from --hard-deadline")
    if pairs := _precedences(jobs, spares, left_out, choices, notes):
        changes["after"] = [*(instance.after or ()), *pairs]
    if choices.forbid:
        changes |= _forbidden(instance, spares, choices, notes)
    if choices.show:
        changes["job_notes"] = _shown(instance, spares, choices)
        notes.append(f"showing {listed(list(changes['job_notes']))}")
    return changes


def weights_of_priorities(
    arguments: dict[str, Any], spares: list[Spare], choices: Choices, notes: list[str]
) -> dict[str, Any]:
    """The argument `weights`, if the caller gave one to each priority. A job without a priority counts 1."""
    if not choices.priorities:
        return {}
    if (at := next((at for at, each in enumerate(spares) if each.role == "priority"), None)) is None:
        raise ValueError("--priorities needs a column called Priority, or one named as in --columns priority=NAME")
    spare, weights = spares[at], {"": 1} | choices.priorities
    if "weights" in arguments:
        raise ValueError(f"--priorities: the jobs have weights beside {spare.title}: leave those out with --ignore")

    def weight(row: int, cell: str) -> float:
        if words.spelling(cell) not in weights:
            raise spare.body.error(row, spare.column, f"--priorities gives no weight to {cell!r}")
        return float(weights[words.spelling(cell)])

    spares[at] = spare._replace(role="used")
    notes.append(f"weights from {spare.title}")
    return {"weights": spare.body.parsed(spare.column, weight)}


def date_warnings(instance: Instance) -> list[str]:
    """Notes on the jobs that have no due date, and on those released after it, which is often a typing error."""
    notes = []
    if instance.due is not None and (count := int((instance.due == np.inf).sum())):
        notes.append(f"{count:,} job{'s' * (count != 1)} without a due date")
    release = np.zeros(1) if instance.release is None else instance.release.reshape(instance.num_jobs, -1).max(axis=1)
    for limit, title in ((instance.due, "due date"), (instance.hard_deadline, "hard deadline")):
        if limit is not None and len(late := np.flatnonzero((release > limit) & (release > 0))):
            names = listed([repr(instance.job_names[job]) for job in late])
            notes.append(f"the release of {names} is after the {title}")
    return notes
