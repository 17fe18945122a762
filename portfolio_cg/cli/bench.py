"""`portfolio-cg bench`."""

from pathlib import Path
from typing import Annotated

import typer

from portfolio_cg.cli import output
from portfolio_cg.cli.options import (
    Format,
    FormatOption,
    JobsOption,
    PlotOption,
    ReportOption,
    SchedulerOption,
    command_line,
    with_groups,
)
from portfolio_cg.cli.solver_options import LINE_SEARCH_HELP, METHOD_HELP, Constants, load_rule

EXAMPLES = (
    "portfolio-cg bench --out results",
    "portfolio-cg bench --problems 1-10 --method msmss --method hz --peers",
    "portfolio-cg bench --suite hfg --max-n 1000 --report hfg.html",
)
_INTERRUPTED = 130

SuiteOption = Annotated[
    str, typer.Option(metavar="NAME", help="msmss, hz-star, clcs, hfg, portfolio or all.")
]
MethodsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help=f"In place of the suite's; repeatable. all, {METHOD_HELP}"),
]
SearchesOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help=f"In place of the suite's; repeatable. {LINE_SEARCH_HELP}"),
]
ProblemsOption = Annotated[
    str | None, typer.Option(metavar="LIST", help="Only these problems, as in 1-10,35.")
]
MaxNOption = Annotated[
    int | None, typer.Option(metavar="N", help="Only problems of at most N variables.")
]
PeersOption = Annotated[
    bool,
    typer.Option("--peers", help="Add SciPy's CG and L-BFGS-B, and CG_DESCENT if installed."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Write CSV, LaTeX and profiles here, and resume from what is here.",
        rich_help_panel="Output",
    ),
]


@with_groups
def bench(
    *,
    suite: SuiteOption = "msmss",
    method: MethodsOption = None,
    line_search: SearchesOption = None,
    problems: ProblemsOption = None,
    max_n: MaxNOption = None,
    peers: PeersOption = False,
    constants: Constants,
    output_format: FormatOption = Format.TABLE,
    out: OutOption = None,
    report: ReportOption = None,
    plot: PlotOption = None,
    jobs: JobsOption = -1,
    scheduler: SchedulerOption = None,
) -> None:
    """Run the CG papers' test suites, beside their printed figures."""
    from portfolio_cg.bench import PEERS, installed_peers, run_suite
    from portfolio_cg.report import bench as views
    from portfolio_cg.report.figures import save_plot
    from portfolio_cg.report.grid import terminal_section
    from portfolio_cg.report.page import save_page

    if peers and len(installed_peers()) < len(PEERS):
        output.note("CG_DESCENT is left out: it needs the package pycgdescent.")
    try:
        with output.progress("Runs") as progress:
            benchmark = run_suite(
                suite,
                methods=[load_rule(text) for text in method or ()],
                line_searches=line_search or (),
                constants=constants.given(),
                problems=problems,
                max_n=max_n,
                peers=peers,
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
    try:
        if output_format is Format.TABLE:
            output.show(part for grid in views.grids(benchmark) for part in terminal_section(grid))
        else:
            as_text = views.as_json if output_format is Format.JSON else views.as_csv
            output.write(as_text(benchmark))
    finally:  # a pipe that closes early must not cost the files
        if out:
            views.save_folder(out, benchmark)
        if plot:
            save_plot(plot, views.charts(benchmark))
        if report:
            save_page(report, views.page(benchmark, command_line()))
