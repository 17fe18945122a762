"""Write tables and figures in LaTeX, for a paper."""

from collections.abc import Iterable, Mapping, Sequence

from portfolio_cg.display import printable
from portfolio_cg.report.grid import Grid

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_ESCAPES = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        **{chr(0x3B1 + k): f"$\\{name}$" for k, name in enumerate(_GREEK.split()) if name != "-"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # these two would be read as arguments of the line break before them
        "*": "{*}",
    }
)


def tables(grids: Iterable[Grid]) -> str:
    """Plain `table` environments, which need no package."""
    return "\n".join(
        _lines(
            r"\begin{table}[!htbp]",
            r"\centering\small",
            _caption(grid.title, grid.note) + r"\smallskip",
            rf"\begin{{tabular}}{{{_alignment(grid)}}}",
            _head(grid),
            *map(_row, grid.rows),
            r"\hline",
            r"\end{tabular}",
            r"\end{table}",
        )
        for grid in grids
    )


def long_tables(grids: Iterable[Grid]) -> str:
    """Tables that run over pages."""
    return "% Needs \\usepackage{longtable}\n" + "\n".join(
        _lines(
            r"{\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\begin{{longtable}}{{{_alignment(grid)}}}",
            _caption(grid.title, grid.note) + r" \\",
            _head(grid) + r" \endfirsthead",
            _head(grid) + r" \endhead",
            r"\hline \endfoot",
            *map(_row, grid.rows),
            r"\end{longtable}}",
        )
        for grid in grids
    )


def figures(captions: Mapping[str, str]) -> str:
    """A figure for each picture, given by its file's name without the suffix."""
    return "% Needs \\usepackage{graphicx}\n" + "\n".join(
        _lines(
            r"\begin{figure}[!htbp]",
            r"\centering",
            rf"\includegraphics[width=0.75\linewidth]{{{name}}}",
            _caption(caption),
            rf"\label{{fig:{name}}}",
            r"\end{figure}",
        )
        for name, caption in captions.items()
    )


def _lines(*lines: str) -> str:
    return "\n".join(lines) + "\n"


def _caption(title: str, note: str = "") -> str:
    text = f"{title.removesuffix('.')}. {note}".strip()
    return rf"\caption{{{_escaped(text)}}}"


def _alignment(grid: Grid) -> str:
    return ("l" * grid.text_columns).ljust(len(grid.header), "r")


def _head(grid: Grid) -> str:
    return rf"\hline {_row(grid.header)} \hline"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escaped, cells)) + r" \\"


def _escaped(text: str) -> str:
    return printable(text).translate(_ESCAPES)
