"""A matplotlib figure that a notebook shows by itself, with no help from pyplot."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from matplotlib.figure import Figure


class StyledFigure(Figure):
    """A figure that is drawn and saved within its `style`, since ticks are made only then."""

    style: Callable[[], AbstractContextManager[None]] = staticmethod(nullcontext)

    def draw(self, renderer: Any) -> None:
        with self.style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with self.style():
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()
