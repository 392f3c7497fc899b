"""The summary of a sweep as plain text, Markdown and LaTeX."""

import re
from collections import defaultdict
from collections.abc import Iterable

from fsjax._sweeps.rows import Row, full_name
from fsjax._util.tables import aligned, printable

# The means over runs, each with its format.
_MEANS = {"deviation": ".2%", "gap": ".2%", "seconds": ".3f"}
_FORMS = {"relative": ".2%", "absolute": ".2f"}
_REFERENCES = {
    "published": "the best published value",
    "best found": "the best value of any run in this sweep",
    "mixed": "the published value where there is one, and else the best found",
}
# A paper's table begins with the size and the reference, which are flush left.
_TEXT_COLUMNS = 2
# Not every dialect of Markdown takes a backslash before the characters that get an entity.
_MARKDOWN = str.maketrans(
    {each: f"\\{each}" for each in "\\`*_[]{}|"}
    | {"&": "&amp;", "<": "&lt;", ">": "&gt;", "~": "&#126;", "$": "&#36;", "^": "&#94;", "@": "&#64;"}
)
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}"}
    | {"×": r"$\times$", "±": r"$\pm$", "−": "$-$"}
)


def as_text(summary: list[Row]) -> str:
    """A line for each group."""
    has_absolute = any(map(_needs_absolute, summary))
    header = ["size", "method", "runs", "optimal", "errors", *_MEANS, "relative (95% CI)", "reference"]
    lines = [header + ["absolute (95% CI)"] * has_absolute]
    for group in summary:
        counts = (str(group[name]) for name in ("runs", "optimal", "errors"))
        means = ("-" if group[name] is None else format(group[name], form) for name, form in _MEANS.items())
        relative = _estimate(group, "relative")
        if group["relative_instances"] and _needs_absolute(group):
            relative += f" ({group['relative_instances']} of {group['instances']})"
        line = [_size(group), full_name(group), *counts, *means, relative, group["reference"] or "-"]
        lines.append(line + [_estimate(group, "absolute")] * has_absolute)
    return aligned(lines)


def as_markdown(summary: list[Row]) -> str:
    """A table with a column for each method, and its caption below it."""
    cells = [[_one_line(cell).translate(_MARKDOWN) for cell in line] for line in _by_method(summary)]
    cells.insert(1, [":--"] * _TEXT_COLUMNS + ["--:"] * (len(cells[0]) - _TEXT_COLUMNS))
    table = "\n".join(f"| {' | '.join(line)} |" for line in cells)
    return f"{table}\n\n{_one_line(_caption(summary)).translate(_MARKDOWN)}\n"


def as_latex(summary: list[Row]) -> str:
    """A `table` environment with a column for each method. It needs no package."""
    cells = _by_method(summary)
    header, *body = (" & ".join(map(_in_latex, line)) + r" \\" for line in cells)
    columns = "l" * _TEXT_COLUMNS + "r" * (len(cells[0]) - _TEXT_COLUMNS)
    tabular = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    caption = rf"\caption{{{_in_latex(_caption(summary))}}}"
    return "\n".join([r"\begin{table}", r"\centering", caption, *tabular, r"\end{table}", ""])


def _one_line(text: str) -> str:
    return printable(" ".join(text.splitlines()))


def _in_latex(text: str) -> str:
    # TeX would join two of these characters into a dash or a quotation mark.
    return re.sub(r"([-',])(?=\1)", r"\1{}", _one_line(text).translate(_LATEX))


def _size(group: Row) -> str:
    return f"{group['jobs']}×{group['machines']}" if group["jobs"] else "unread"


def _needs_absolute(group: Row) -> bool:
    return bool(group["relative_instances"] < group["instances"])


def _estimate(group: Row, measure: str) -> str:
    numbers = [group[f"{measure}_deviation"], group[f"{measure}_margin"]]
    return " ± ".join(format(number, _FORMS[measure]) for number in numbers if number is not None) or "-"


def _objectives(summary: list[Row]) -> list[str]:
    return list(dict.fromkeys(group["objective"] for group in summary))


def _by_method(summary: list[Row]) -> list[list[str]]:
    """The header and a line for each size. A size with a reference of 0 or less gets a line of absolute deviations."""
    names, has_several_objectives = list(dict.fromkeys(map(full_name, summary))), len(_objectives(summary)) > 1
    sizes: defaultdict[str, dict[str, Row]] = defaultdict(dict)
    for group in summary:
        sizes[_size(group) + f", {group['objective']}" * has_several_objectives][full_name(group)] = group
    lines = [["Size", "Reference", "Instances", *names]]
    for size, groups in sizes.items():
        for measure, count in _measures(list(groups.values())).items():
            most = max(group[count] for group in groups.values())
            cells = [
                _cell(groups[name], measure, groups[name][count], most) if name in groups else "-" for name in names
            ]
            lines.append(
                [size + ", absolute" * (measure == "absolute"), _reference(groups.values()), str(most), *cells]
            )
    return lines


def _measures(groups: list[Row]) -> dict[str, str]:
    """The lines that one size needs, each with the key that counts its instances."""
    relative, absolute = {"relative": "relative_instances"}, {"absolute": "instances"}
    if not any(map(_needs_absolute, groups)):
        return relative
    return relative | absolute if any(group["relative_instances"] for group in groups) else absolute


def _reference(groups: Iterable[Row]) -> str:
    kinds = {group["reference"] for group in groups} - {None}
    return "mixed" if len(kinds) > 1 else next(iter(kinds), "-")


def _cell(group: Row, measure: str, instances: int, most_instances: int) -> str:
    """The estimate, with whatever makes it less comparable to its neighbours."""
    remarks = [f"{instances} of {most_instances} instances"] if 0 < instances < most_instances else []
    remarks += [f"{group[key]} {word}" for key, word in (("errors", "failed"), ("overruns", "over time")) if group[key]]
    estimate = re.sub(r"^-(?=\d)", "−", _estimate(group, measure))
    return f"{estimate} ({', '.join(remarks)})" if remarks else estimate


def _caption(summary: list[Row]) -> str:
    sentences = [
        f"Mean relative deviation of the {' and '.join(_objectives(summary)) or 'value'} from the reference, "
        "± half the width of its 95% confidence interval over the instances, with the seeds averaged first."
    ]
    used = {group["reference"] for group in summary}
    sentences += [f"{name.capitalize()}: {meaning}." for name, meaning in _REFERENCES.items() if name in used]
    if any(map(_needs_absolute, summary)):
        sentences.append(
            "An instance with a reference of 0 or less has no relative deviation. "
            "The absolute lines cover all instances, in the units of the objective."
        )
    if any(group["errors"] for group in summary):
        sentences.append("Failed runs are in no mean.")
    return " ".join(sentences)
