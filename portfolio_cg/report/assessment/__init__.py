"""The report of `risk`: its `tables`, its `charts`, and the `report` that arranges them."""

from portfolio_cg.report.assessment.report import AssessmentReport

__all__ = ["AssessmentReport"]
