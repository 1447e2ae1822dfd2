"""Solve a DIMACS, MPS or LP file, gzipped or not."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from hitchcock import __version__, array_solve
from hitchcock.backends.errors import ValidationError
from hitchcock.backends.program import Program
from hitchcock.backends.run import LimitReached, Run
from hitchcock.backends.solution import Solution, Status
from hitchcock.files.dimacs import read_dimacs
from hitchcock.files.lp import read_lp
from hitchcock.files.mps import read_mps
from hitchcock.files.output import write_csv, write_dimacs
from hitchcock.files.semi_continuous import solve_file_model
from hitchcock.files.text import Text
from hitchcock.layout import Layout
from hitchcock.options import parse_settings
from hitchcock.pipeline import until_stopped
from hitchcock.reports.explanation import explain_translation
from hitchcock.reports.names import Names
from hitchcock.reports.summary import as_text, printable
from hitchcock.result import summary_lines
from hitchcock.routing import prepared
from hitchcock.translators.translation import translate

FAILED, BAD_INPUT = 1, 2
EXIT_CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.UNBOUNDED: 4,
    Status.TIME_LIMIT: 5,
    Status.ITERATION_LIMIT: 5,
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
    parser.add_argument("--explain", action="store_true", help="first say what is recognised")
    parser.add_argument(
        "--output", type=Path, metavar="FILE",
        help="write the solution: as CSV, or for DIMACS input and a name without .csv, as DIMACS",
    )  # fmt: skip
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument("--version", action="version", version=__version__)
    return parser


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        solution = _solve(arguments)
    except (ValueError, OSError, RuntimeError) as error:
        print(printable(str(error)), file=sys.stderr)
        return FAILED if isinstance(error, (ValidationError, RuntimeError)) else BAD_INPUT
    except LimitReached as limit:
        solution = Solution(limit.status)
    except KeyboardInterrupt:
        solution = Solution(Status.INTERRUPTED)
    if arguments.json:
        print(json.dumps({name: getattr(solution, name) for name in (*IN_JSON, "conflict")}))
    else:
        print(as_text(summary_lines(solution)))
    return EXIT_CODES[solution.status]


def _solve(arguments: argparse.Namespace) -> Solution:
    options = {name: getattr(arguments, name) for name in ("algorithm", "validate", "time_limit")}
    run = Run(parse_settings(options), [sys.stderr] if sys.stderr.isatty() else [])
    text = Text(arguments.file, run.checkpoint)
    if arguments.output and arguments.output.exists() and arguments.output.samefile(arguments.file):
        raise ValueError(f"--output would overwrite {arguments.file}. Name another file.")
    form = _form(text)
    if form == "dimacs":
        return _solve_dimacs(arguments, text, run)
    return _solve_model(arguments, text, form, run)


def _form(text: Text) -> str:
    """By the extension, or else by the first word."""
    extension = Path(text.path.name.lower().removesuffix(".gz")).suffix[1:]
    if extension in ("mps", "lp"):
        return extension
    if extension in ("min", "asn", "dmx"):
        return "dimacs"
    first = next((line.split()[0].lower() for _, line in text.lines() if line.strip()), "")
    if first.startswith(("*", "name", "rows", "objsense")):
        return "mps"
    return "lp" if first.startswith(("\\", "min", "max")) else "dimacs"


def _explain(arguments: argparse.Namespace, program: Program, names: Names) -> None:
    explanation = explain_translation(translate(prepared(program)), names)
    print(explanation, end="\n\n", file=sys.stderr if arguments.json else sys.stdout)


def _solve_dimacs(arguments: argparse.Namespace, text: Text, run: Run) -> Solution:
    network, structure = read_dimacs(text.path, [line for _, line in text.lines()])
    numbers = range(1, network.nodes + 1), range(1, network.size + 1)
    layout = Layout(network.nodes, None, network.tail, network.head, numbers)
    if arguments.explain:
        _explain(arguments, network.program(), layout.names())
    result = array_solve.solve(network, layout, structure, False, run)
    result.conflict = [at + 1 for at in result.conflict]
    if arguments.output and result.objective is not None:
        flows = zip(result.plan.tail + 1.0, result.plan.head + 1.0, result.plan.flow)
        if arguments.output.suffix.lower() == ".csv":
            write_csv(arguments.output, ("from", "to", "flow"), flows)
        else:
            write_dimacs(arguments.output, result.objective, flows)
    return result


def _solve_model(arguments: argparse.Namespace, text: Text, form: str, run: Run) -> Solution:
    model = read_mps(text) if form == "mps" else read_lp(text)
    program, names = model.program, model.names
    if arguments.explain:
        _explain(arguments, program, names)
    solution = until_stopped(lambda: solve_file_model(model, run), run)
    if solution.primal is not None and solution.status is not Status.UNBOUNDED:
        solution.objective = program.users_objective(solution.flow)
        if arguments.output:
            values = zip(map(names.column, range(program.columns)), solution.flow)
            write_csv(arguments.output, ("variable", "value"), values)
    return solution


if __name__ == "__main__":
    sys.exit(main())
