"""Show the limits that do not bind, as a table and for JSON."""

from collections.abc import Sequence

from portfolio_cg.limits import shown_value
from portfolio_cg.portfolio import LimitReached, Slack
from portfolio_cg.report.grid import Grid


def not_binding_grids(
    limits: Sequence[LimitReached] | None, title: str, note: str = ""
) -> list[Grid]:
    """One table, or none if there is no such limit."""
    rows = [
        [name, *(shown_value(name, x, 4) for x in (value, reached) if x is not None)]
        for name, value, reached in limits or ()
    ]
    return [Grid(title, ["Limit", "Value", "Reached"][: len(rows[0])], rows, note)] if rows else []


def not_binding_fields(limits: Sequence[LimitReached] | None) -> list[dict[str, object]] | None:
    return None if limits is None else [each._asdict() for each in limits]


def slack_grids(slack: Slack, title: str) -> list[Grid]:
    """The limits that do not bind, under this title, and then those that may."""
    note = "They have no shadow price, but dropping one of them may change the result."
    return [
        *not_binding_grids(slack.not_binding, title),
        *not_binding_grids(slack.may_bind, "Limits that may bind", note),
    ]


def slack_fields(slack: Slack | None) -> dict[str, object]:
    return {
        "not_binding": not_binding_fields(slack.not_binding if slack else None),
        "may_bind": not_binding_fields(slack.may_bind if slack else None),
    }
