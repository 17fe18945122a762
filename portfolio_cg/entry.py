"""Wrap each public function, to record its call and to explain a wrong keyword."""

import dataclasses
import functools
import inspect
import re
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ParamSpec, TypeVar

from portfolio_cg.errors import suggestion
from portfolio_cg.provenance import NOT_RECORDED, attach, inputs_of, options_of, recording

P = ParamSpec("P")
R = TypeVar("R")


def entry_point(function: Callable[P, R]) -> Callable[P, R]:
    """Make the function's result carry the record of its call, and of its arguments' calls."""
    parameters = inspect.signature(function).parameters
    defaults = {
        name: each.default
        for name, each in parameters.items()
        if name not in NOT_RECORDED and isinstance(each.default, str | int | float) and each.default
    }

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> R:
        with recording() as run:
            try:
                result = function(*arguments, **keywords)
            except TypeError as error:
                if message := _about_keyword(error, function.__name__, parameters, keywords):
                    raise TypeError(message) from None
                raise
            run.options.update(defaults)
            for name, value in (*zip(parameters, arguments, strict=False), *keywords.items()):
                if value is not None and name not in NOT_RECORDED:
                    run.options.update(options_of(name, value))
                    run.inputs.update(inputs_of(value))
        attach(result, run)
        return result

    return call


def _about_keyword(
    error: TypeError,
    function: str,
    parameters: Mapping[str, inspect.Parameter],
    keywords: Mapping[str, Any],
) -> str | None:
    """A better message, if the error is about a keyword that the caller gave."""
    found = re.search(r"nexpected keyword argument '([^']*)'", str(error))
    known = list(_keywords(parameters))
    if not found or found[1] not in keywords or found[1] in known:
        return None
    wrong, hint = found[1], suggestion(found[1], known)
    kinds = typing.get_args(parameters["limits"].annotation) if "limits" in parameters else ()
    if kinds and wrong in (each.name for each in dataclasses.fields(kinds[0])):
        hint = f"It is a limit, so give it as limits=Limits({wrong}=...)."
    return f"{function}() got an unexpected keyword argument '{wrong}'. {hint}"


def _keywords(parameters: Mapping[str, inspect.Parameter]) -> Iterator[str]:
    for name, each in parameters.items():
        if each.kind is each.VAR_KEYWORD:
            yield from typing.get_args(each.annotation)[0].__annotations__
        else:
            yield name
