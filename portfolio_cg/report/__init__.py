"""Show results as tables, JSON, CSV, plots and HTML pages.

Each portfolio command has a subclass of `base.Report`, which `results` also offers to Python.
"""

from typing import TYPE_CHECKING

from portfolio_cg.lazy import lazy_names

__all__ = ["list_methods", "plot", "to_json", "write_report"]

if TYPE_CHECKING:
    from portfolio_cg.report.methods import list_methods
    from portfolio_cg.report.results import plot, to_json, write_report
else:
    __getattr__ = lazy_names(
        __name__, {"methods": ("list_methods",), "results": ("plot", "to_json", "write_report")}
    )
