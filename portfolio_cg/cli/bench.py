"""The command `bench`, which compares CG methods on a suite of problems."""

import dataclasses
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from portfolio_cg.cli import output
from portfolio_cg.cli.delivery import Forms, hand_over, write_page, write_plot
from portfolio_cg.cli.options import (
    OUTPUT,
    Format,
    FormatOption,
    JobsOption,
    PlotOption,
    ReportOption,
    SchedulerOption,
    flag,
    with_groups,
)
from portfolio_cg.cli.shell.paths import at_home
from portfolio_cg.cli.solver_options import (
    METHODS,
    SEARCHES,
    Constants,
    LabelOption,
    given_labels,
    load_rule,
)
from portfolio_cg.provenance import current_run

EXAMPLES = (
    "portfolio-cg bench --out results",
    "portfolio-cg bench --problems 1-10 --method msmss --method hz --peers",
    "portfolio-cg bench --suite hfg --max-n 1000 --report hfg.html",
    "portfolio-cg bench --suite mine.py --method rules.py:new --label new=NEW",
)
_INTERRUPTED = 130
_STOP = "Stop rule"

SuiteOption = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="Run this suite: msmss, hz-star, clcs, hfg, portfolio, all of those, cutest, "
        "cutest-small, or your own as file.py.",
    ),
]
MethodsOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help=f"Replace the suite's rules; repeat for more: all, {METHODS}."
    ),
]
SearchesOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help=f"Replace the suite's searches; repeat for more: {SEARCHES}."
    ),
]
MemoryOption = Annotated[
    int, typer.Option(metavar="N", help="Precondition each rule with its last N steps.")
]
ProblemsOption = Annotated[
    str | None, typer.Option(metavar="LIST", help="Run only these problems, as in 1-10,35,booth.")
]
MaxNOption = Annotated[
    int | None, typer.Option(metavar="N", help="Run only problems of at most N variables.")
]
PeersOption = Annotated[
    bool,
    typer.Option("--peers", help="Add SciPy's CG and L-BFGS-B, and CG_DESCENT if installed."),
]
ListOption = Annotated[
    bool, typer.Option("--list", help="Only print the chosen problems, and run nothing.")
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Write CSV, LaTeX and profiles here, and resume from what is here.",
        rich_help_panel=OUTPUT,
    ),
]


@dataclasses.dataclass(frozen=True)
class StopFlags:
    """A part left out keeps the suite's own."""

    gtol: Annotated[float | None, flag(_STOP, "X", "Solve to a gradient norm of X.")] = None
    norm: Annotated[str | None, flag(_STOP, "NAME", "Measure it by the norm 2 or max.")] = None
    max_iter: Annotated[int | None, flag(_STOP, "N", "Allow a run N iterations.")] = None
    max_seconds: Annotated[float | None, flag(_STOP, "X", "Allow a run X CPU seconds.")] = None


@with_groups
def bench(
    *,
    suite: SuiteOption = "msmss",
    method: MethodsOption = None,
    line_search: SearchesOption = None,
    memory: MemoryOption = 0,
    problems: ProblemsOption = None,
    max_n: MaxNOption = None,
    peers: PeersOption = False,
    only_list: ListOption = False,
    stop: StopFlags,
    constants: Constants,
    output_format: FormatOption = Format.TABLE,
    label: LabelOption = None,
    out: OutOption = None,
    report: ReportOption = None,
    plot: PlotOption = None,
    jobs: JobsOption = -1,
    scheduler: SchedulerOption = None,
) -> None:
    """Compare CG methods on the papers' test suites, on CUTEst or on your own."""
    from portfolio_cg.bench import PEER_SEARCH, chosen_suites, installed_peers, run_suite
    from portfolio_cg.report.bench import report as views
    from portfolio_cg.report.bench.tables import problem_list
    from portfolio_cg.report.grid import terminal_section

    suite = at_home(suite)
    if only_list:
        suites = chosen_suites(suite, problems, max_n)
        Forms(
            lambda: (part for each in suites for part in terminal_section(problem_list(each))),
            lambda: views.problems_as_json(suites),
            lambda: views.problems_as_csv(suites),
        ).print(output_format)
        return
    if peers and "cg-descent" not in installed_peers():
        output.note("CG_DESCENT is left out: it needs the package pycgdescent.")
    rules = [load_rule(text) for text in method or ()]
    try:
        with output.progress("Runs") as progress:
            benchmark = run_suite(
                suite,
                methods=rules,
                line_searches=line_search or (),
                constants=constants.given(),
                memory=memory,
                problems=problems,
                max_n=max_n,
                **dataclasses.asdict(stop),
                peers=peers,
                labels=given_labels(label or ()),
                jobs=jobs,
                scheduler=scheduler,
                resume=out,
                progress=progress,
            )
    except KeyboardInterrupt:
        kept = f"Run the same command to resume from {out}." if out else "--out DIR keeps the runs."
        output.note(f"Interrupted. {kept}")
        raise typer.Exit(_INTERRUPTED) from None

    if benchmark.reused:
        output.note(f"Reused {benchmark.reused:,} of {len(benchmark.runs):,} runs from {out}.")
    ours = [run for run in benchmark.runs if run.line_search != PEER_SEARCH]
    ran = [*rules, *(run.method for run in ours)]
    ignored = constants.ignored_by(ran, {run.line_search for run in ours})
    output.warn([*ignored, *benchmark.warnings])
    forms = Forms(
        lambda: (part for grid in views.grids(benchmark) for part in terminal_section(grid)),
        partial(views.as_json, benchmark, current_run(), ignored),
        lambda: views.as_csv(benchmark),
    )
    hand_over(
        lambda: forms.print(output_format),
        lambda: output.warn(views.save_folder(out, benchmark)) if out else None,
        lambda: write_plot(plot, lambda: views.charts(benchmark)),
        lambda: write_page(report, lambda: views.page(benchmark)),
    )
