"""Write the pages of docs/reference that come from the code: commands, Python names and tables.

Run it after changing a flag, a public docstring or a built-in table. A test fails until then.
"""

import inspect
import re
import textwrap
from enum import Enum
from pathlib import Path

import typer.main

import portfolio_cg as pcg
import portfolio_cg.sklearn
from portfolio_cg.assessment import periods_with
from portfolio_cg.cli.app import build_app
from portfolio_cg.cli.shell.help import flag_label, flag_meaning
from portfolio_cg.market import currencies, exchanges
from portfolio_cg.portfolio import OBJECTIVES
from portfolio_cg.report import methods
from portfolio_cg.solver import DEFAULT_CONSTANTS, RULE_CONSTANTS, SEARCH_CONSTANTS, constants
from portfolio_cg.walkforward import Record

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
MARK = "<!-- Written by scripts/write_reference.py. Edit the code, and run that. -->"

SECTIONS = {
    "Data": "read_prices read_returns download_prices inspect_file Reading example_prices",
    "Holdings and limits": "read_holdings value_holdings Holdings Limits read_limits",
    "Risk": "estimate bundled_model RiskModel assess Assessment",
    "Portfolios": "optimize Portfolio limit_costs forecast Forecast frontier Frontier",
    "Orders and backtests": "allocate Allocation backtest Backtest Record",
    "Charts, pages and JSON": "plot write_report to_json",
    "Scikit-learn": "MinimumRisk PortfolioWarning",
    "Methods": "minimize Result Step Direction compare_methods list_methods",
    "Test suites": "run_suite list_problems Benchmark Problem",
    "Errors": "PortfolioError InputError InfeasibleError SolverError DownloadError",
}


def public_names():
    """Each name's value, and what a caller writes before the name."""
    homes = {"pcg.": pcg, "pcg.bench.": pcg.bench, "portfolio_cg.sklearn.": portfolio_cg.sklearn}
    found = {
        name: (getattr(module, name), prefix)
        for prefix, module in homes.items()
        for name in module.__all__
    }
    return found | {"Record": (Record, "")}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in lines
    )


def page(title, *parts):
    return "\n\n".join([f"# {title}", MARK, *filter(None, parts)]) + "\n"


def prose(text):
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)


def flags_as_code(text):
    return re.sub(r"(?<![`\w-])(--[a-z][a-z-]*)", r"`\1`", text)


def commands_page():
    commands = typer.main.get_command(build_app()).commands
    users = {}
    for name, command in commands.items():
        for flag in command.params:
            is_option = flag.param_type_name == "option"
            label, meaning = (
                (flag_label(flag), flag_meaning(flag)) if is_option else (flag.metavar, flag.help)
            )
            panel = getattr(flag, "rich_help_panel", None) or "Options"
            users.setdefault((panel, f"`{label}`", flags_as_code(meaning)), []).append(name)
    shared = {key: names for key, names in users.items() if len(names) > 2}
    parts = [
        prose(
            """Each command lists its own flags, and then the groups of
            [shared flags](#shared-flags) that it draws on. `portfolio-cg COMMAND --help` prints the
            same. In a command that takes `--config`, every flag can also be a key of the
            [settings file](settings.md). A share may be written as `0.1` or `10%`."""
        )
    ]
    for name, command in commands.items():
        own = [key[1:] for key, names in users.items() if name in names and key not in shared]
        panels = dict.fromkeys(key[0] for key, names in shared.items() if name in names)
        links = ", ".join(f"[{x}](#{x.lower().replace(' ', '-')})" for x in panels)
        parts += [
            f"## {name}",
            *(prose(flags_as_code(text)) for text in inspect.cleandoc(command.help).split("\n\n")),
            f"```sh\n{command.epilog}\n```",
            own and table(["flag", "meaning"], own),
            links and f"Further flags that name it are under {links}.",
        ]
    parts.append("## Shared flags")
    for panel in dict.fromkeys(key[0] for key in shared):
        rows = [(*key[1:], ", ".join(names)) for key, names in shared.items() if key[0] == panel]
        parts += [f"### {panel}", table(["flag", "meaning", "commands"], rows)]
    return page("Commands", *parts)


def call_form(name, value):
    """The signature without annotations, wrapped."""

    def shown(parameter):
        default = parameter.default
        if isinstance(default, Enum) or type(default).__name__.startswith("_"):
            default = {}
        return parameter.replace(annotation=parameter.empty, default=default)

    given = [shown(x) for x in inspect.signature(value).parameters.values() if x.name != "self"]
    text = name + str(inspect.Signature([x for x in given if not x.name.startswith("_")]))
    return "```text\n" + textwrap.fill(text, 96, subsequent_indent="    ") + "\n```"


def as_markdown(docstring):
    """Google's sections as headed lists, and the example as a block of code."""
    first, *sections = re.split(r"(?m)^(Args|Returns|Raises|Attributes|Example):\n", docstring)
    parts = [first.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(body).strip()
        if title == "Example":
            parts.append(f"```pycon\n{body}\n```")
        elif title == "Returns":
            parts.append(prose(f"**Returns** {body[0].lower()}{body[1:]}"))
        else:
            entries = (each.split(": ", 1) for each in re.split(r"\n(?=\S)", body))
            items = (
                textwrap.fill(
                    f"- `{'`, `'.join(names.split(', '))}`: {' '.join(text.split())}",
                    100,
                    subsequent_indent="  ",
                    break_on_hyphens=False,
                )
                for names, text in entries
            )
            parts += [f"**{title.replace('Args', 'Arguments')}**", "\n".join(items)]
    return parts


def methods_of(kind):
    for name in vars(kind):
        method = None if name.startswith("_") else getattr(kind, name, None)
        if inspect.isroutine(method) and method.__qualname__.startswith(f"{kind.__name__}."):
            yield name, method


def python_page():
    names = public_names()
    assert sorted(" ".join(SECTIONS.values()).split()) == sorted(names), "place it in SECTIONS"
    parts = [
        prose(
            """These are the public names, as `help` shows them. The examples assume
            `import portfolio_cg as pcg`, and `pcg.__version__` is the version. Every result has
            `to_frame`, `summary` and `warnings`, and shows itself as a table in a notebook. No
            function changes its arguments. Other modules, and names with an underscore, may change
            between releases."""
        ),
        "\n".join(
            f"- [{title}](#{title.lower().replace(',', '').replace(' ', '-')}): "
            + ", ".join(f"`{name}`" for name in listed.split())
            for title, listed in SECTIONS.items()
        ),
    ]
    for title, listed in SECTIONS.items():
        parts.append(f"## {title}")
        for name in listed.split():
            value, prefix = names[name]
            text = inspect.getdoc(value)
            called = inspect.isfunction(value) or "\nArgs:" in text
            parts += [f"### {name}", called and call_form(prefix + name, value), *as_markdown(text)]
            for member, method in methods_of(value) if inspect.isclass(value) else ():
                parts += [f"#### {name}.{member}", call_form(member, method)]
                parts += as_markdown(inspect.getdoc(method))
    return page("Python", *parts)


def tables_page():
    rules, searches = methods.grids()
    readers = {name: [rule] for name, rule in RULE_CONSTANTS.items()} | SEARCH_CONSTANTS
    lots = {}
    for suffix, size in exchanges._BOARD_LOTS.items():
        lots.setdefault(f"{size:,}", []).append(suffix)
    lots["differs by security; a warning asks you to state it"] = sorted(exchanges._LOTS_VARY)
    spellings = currencies._SPELLINGS

    def code(names):
        return ", ".join(f"`{name}`" for name in names)

    def formulas(grid):
        return [(f"`{name}`", f"`{formula}`", source) for name, formula, source in grid.rows]

    return page(
        "Built-in tables",
        "## Rules",
        prose(f"The next direction is -g + beta d, unless a rule gives all of it. {rules.note}"),
        table(["method", "beta, or the whole direction", "source"], formulas(rules)),
        "## Line searches",
        "Here phi(a) = f(x + a d).",
        table(["line search", "accepts the step a when", "source"], formulas(searches)),
        "## Constants",
        table(
            ["constant", "default", "a number", "read by"],
            [
                (
                    f"`{name}`",
                    f"{x:g}",
                    constants._RANGES[name][0],
                    code(readers.get(name, ())) or "any rule",
                )
                for name, x in DEFAULT_CONSTANTS.items()
            ],
        ),
        "## Objectives",
        table(
            ["objective", "aim", "needs the returns themselves", "solved by CG"],
            [
                (f"`{name}`", x.meaning, *(["no", "yes"][y] for y in (x.needs_history, x.uses_cg)))
                for name, x in sorted(OBJECTIVES.items())
            ],
        ),
        "## Board lots",
        table(
            ["names that end in", "shares in a lot"],
            [(code(f".{suffix}" for suffix in suffixes), size) for size, suffixes in lots.items()],
        ),
        "## Minor units",
        table(
            ["unit", "is"],
            [
                (
                    code([unit, *(x for x in spellings if spellings[x] == unit)]),
                    f"{scale:g} {whole}",
                )
                for unit, (whole, scale) in currencies._MINOR_UNITS.items()
            ],
        ),
        "## Crises",
        table(["name", "from", "to"], periods_with(())),
    )


PAGES = {"commands.md": commands_page, "python.md": python_page, "tables.md": tables_page}

if __name__ == "__main__":
    for name, write in PAGES.items():
        (FOLDER / name).write_text(write(), encoding="utf-8")
