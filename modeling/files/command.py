"""Solve a DIMACS, MPS or LP file, plain or packed by gzip, bzip2, xz or zip."""

from __future__ import annotations

import argparse
import io
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hitchcock.arrays.layout import Layout
from hitchcock.arrays.result import summary_lines
from hitchcock.arrays.solving import judged, solve
from hitchcock.backends.core.errors import ValidationError
from hitchcock.backends.core.memory import raising_shortages
from hitchcock.backends.core.option import Option
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.refinement.whole_numbers import Taken
from hitchcock.diagnosis.names import Names
from hitchcock.diagnosis.summary import as_text, printable
from hitchcock.driver.ending import until_stopped
from hitchcock.driver.options import parse_settings, require_known
from hitchcock.driver.solving import final_translation
from hitchcock.driver.translating import prepared
from hitchcock.explanation import explain_translation
from hitchcock.files.dimacs import Dimacs, read_dimacs
from hitchcock.files.lp import read_lp
from hitchcock.files.model import FileModel
from hitchcock.files.mps import read_mps
from hitchcock.files.output import write_csv, write_dimacs
from hitchcock.files.packing import format_named
from hitchcock.files.semi_continuous import as_solved, solve_file_model
from hitchcock.files.text import FileError, Text
from hitchcock.plugin import VERSION

FAILED, BAD_INPUT = 1, 2
EXIT_CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.UNBOUNDED: 4,
    Status.TIME_LIMIT: 5,
    Status.ITERATION_LIMIT: 5,
    Status.OBJECTIVE_LIMIT: 5,
    Status.INTERRUPTED: 130,
    Status.UNPROVED: FAILED,
}
IN_JSON = ("status", "objective", "structure", "algorithm", "iterations", "validation", "message")


def _parser() -> argparse.ArgumentParser:
    codes = "Exit codes: 0 optimal, 1 failed, 2 bad input, 3 infeasible, 4 unbounded, 5 a limit."
    parser = argparse.ArgumentParser("python -m hitchcock", description=__doc__, epilog=codes)
    parser.add_argument("file", type=Path)
    parser.add_argument("--algorithm", default="auto", metavar="NAME", help="default: auto")
    parser.add_argument("--validate", action="store_true", help="also ask HiGHS, and compare")
    parser.add_argument("--time-limit", metavar="SECONDS")
    parser.add_argument(
        "--option", action="append", default=[], metavar="NAME=VALUE",
        help="any option of Hitchcock or HiGHS, such as mip_rel_gap=0.01; may be repeated",
    )  # fmt: skip
    parser.add_argument("--explain", action="store_true", help="first say what is recognised")
    parser.add_argument(
        "--output", type=Path, metavar="FILE",
        help="write the solution: as CSV, or for DIMACS input and a name without .csv, as DIMACS",
    )  # fmt: skip
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--version", action="version", version=VERSION)
    return parser


def main(argv: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # its encoding may lack a name's letters
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        solution = _solve_within_limits(arguments)
    except (ValueError, OSError, RuntimeError) as error:
        print(printable(str(error)), file=sys.stderr)
        return FAILED if isinstance(error, (ValidationError, RuntimeError)) else BAD_INPUT
    if arguments.json:
        print(json.dumps({name: getattr(solution, name) for name in (*IN_JSON, "conflict")}))
    else:
        print(as_text(summary_lines(solution)))
    return EXIT_CODES[solution.status]


def _start_run(arguments: argparse.Namespace) -> Run:
    options = {name: getattr(arguments, name) for name in ("algorithm", "validate", "time_limit")}
    for option in arguments.option:
        name, _, value = map(str.strip, option.partition("="))
        if not (name and value):
            raise ValueError(f"--option takes NAME=VALUE, not {option!r}.")
        options.pop(name, None)  # the last wins, under another of its names too
        options[name] = value
    shows_log = Option("tee", False).parse(options.pop("tee", sys.stderr.isatty()))
    require_known(options)
    run = Run(parse_settings(options), [sys.stderr] if shows_log else [])
    if run.settings.fallback not in (None, "highs"):
        raise ValueError("For a file, the option fallback must be highs or none.")
    if run.settings.passed_on:  # HiGHS would refuse a bad value only if it came to run
        from hitchcock.backends.highs.options import set_options, silent_highs

        set_options(silent_highs(), run, run.settings.passed_on)
    return run


def _solve_within_limits(arguments: argparse.Namespace) -> Solution:
    run = _start_run(arguments)
    try:
        return raising_shortages(partial(_solve, arguments, run))
    except LimitReached as limit:
        return _stopped(limit.status, run)
    except KeyboardInterrupt:
        return _stopped(Status.INTERRUPTED, run)
    except MemoryError:
        pass
    # By now the traceback has let go of the arrays, so there is memory for a message.
    raise FileError(arguments.file, None, "the problem is too large for the memory available")


def _stopped(status: Status, run: Run) -> Solution:
    return until_stopped(lambda: Solution(status), run)


def _solve(arguments: argparse.Namespace, run: Run) -> Solution:
    text = Text(arguments.file, run.checkpoint)
    if arguments.output and arguments.output.exists() and arguments.output.samefile(arguments.file):
        raise ValueError(f"--output would overwrite {arguments.file}. Name another file.")
    if (form := _format_of(text)) == "dimacs":
        dimacs = Taken(partial(read_dimacs, text))
        _print_warnings(text)
        return _solve_dimacs(arguments, dimacs, run)
    model = Taken(partial(read_mps if form == "mps" else read_lp, text))
    _print_warnings(text)
    return _solve_model(arguments, model, run)


def _format_of(text: Text) -> str:
    """By the extension, or else by the first word."""
    starts = (chunk.lstrip()[:20].lower() for _, chunk in text.chunks())
    if not (first := next(filter(None, starts), "")):
        raise FileError(text.path, 1, "the file is empty")
    if form := format_named(text.name):
        return form
    if first.startswith(("*", "name", "rows", "objsen", "objname")):
        return "mps"
    return "lp" if first.startswith(("\\", "min", "max")) else "dimacs"


def _print_warnings(text: Text) -> None:
    for warning in text.warnings:
        print(printable(warning), file=sys.stderr)


def _explain(arguments: argparse.Namespace, program: Program, names: Names, run: Run) -> None:
    def checked(name: Callable[[int], str], at: int) -> str:
        run.checkpoint()
        return name(at)

    run.checkpoint()
    translation = final_translation(prepared(program), run)
    run.checkpoint()
    timed = names._replace(row=partial(checked, names.row), column=partial(checked, names.column))
    explanation = explain_translation(translation, timed)
    print(explanation, end="\n\n", file=sys.stderr if arguments.json else sys.stdout)


class _ArcNumbers:
    """Arcs are numbered from 1. The return arc of a maximum flow is not in the file."""

    def __init__(self, count: int) -> None:
        self.count = count

    def __getitem__(self, arc: int) -> int | str:
        return arc + 1 if arc < self.count else "from the sink back to the source"


def _solve_dimacs(arguments: argparse.Namespace, taken: Taken[Dimacs], run: Run) -> Solution:
    dimacs = taken.value
    network, arcs = dimacs.network, dimacs.network.size - dimacs.is_max_flow
    numbers = dimacs.node_numbers
    layout = Layout(network.nodes, None, network.tail, network.head, (numbers, _ArcNumbers(arcs)))
    if arguments.explain:
        _explain(arguments, network.program(), layout.names(), run)
    result = solve(network, layout, dimacs.structure, dimacs.is_max_flow, run)
    judged(result, taken, dimacs.is_max_flow)
    if result.status is Status.UNBOUNDED:
        result.conflict = [arc + 1 for arc in result.conflict if arc < arcs]
    else:
        result.conflict = [int(numbers[node]) for node in result.conflict]
    if arguments.output and result.objective is not None:
        plan, kept = result.plan, result.plan.arc < arcs
        flows = zip(numbers[plan.tail[kept]], numbers[plan.head[kept]], plan.flow[kept])
        if arguments.output.suffix.lower() == ".csv":
            write_csv(arguments.output, ("from", "to", "flow"), flows)
        else:
            write_dimacs(arguments.output, result.objective, flows)
    return result


def _solve_model(arguments: argparse.Namespace, taken: Taken[FileModel], run: Run) -> Solution:
    model = taken.value
    program, names = model.program, model.names
    if arguments.explain:
        _explain(arguments, *as_solved(model), run)
    solution = until_stopped(lambda: solve_file_model(model, run), run)
    taken.require_harmless(solution, lambda read: read.program)
    if solution.primal is not None and solution.status is not Status.UNBOUNDED:
        solution.objective = program.users_objective(solution.flow)
        if arguments.output:
            values = zip(map(names.column, range(program.columns)), solution.flow)
            write_csv(arguments.output, ("variable", "value"), values)
    return solution
