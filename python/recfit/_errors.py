"""What goes wrong, as Python has it."""

import json
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from . import _native
from ._records import Diagnostic

T = TypeVar("T")


class Error(Exception):
    """There is no result. Its text is what the command would print, and `diagnostics` are the JSON's."""

    def __init__(self, text: str, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__(text)
        self.diagnostics = list(diagnostics)


class FitWarning(UserWarning):
    """There is a result, but it deserves a look: the points may not determine it, or may not be of that shape."""


def call(native: Callable[..., T], *arguments: Any) -> T:
    try:
        return native(*arguments)
    except _native.Failure as failure:
        text, report = failure.args
        raise Error(text, Diagnostic.all_of(json.loads(report)["diagnostics"])) from None


def warn_of(diagnostics: Iterable[Diagnostic]) -> None:
    """Each warning is laid at the line that called the package's function, which calls this."""
    for one in diagnostics:
        # A redundant constraint casts no doubt on the result.
        if one.severity == "warning" and one.code != "redundant":
            place = f"{Path(one.file).name}:{one.line}: " if one.file else ""
            warnings.warn(f"{place}{one.message} [{one.code}]", FitWarning, stacklevel=3)
