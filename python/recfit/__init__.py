"""Constrained fitting of mechanical parts: from points to the geometry that the designer meant.

`fit` gives one shape, `solve` a whole `.rec` spec, `segment` the faces of a scan, and `convert` its solid.
"""

from ._calls import Segmentation, convert, fit, segment, solve
from ._errors import Error, FitWarning
from ._native import VERSION as __version__
from ._points import Scan
from ._records import Constraint, Diagnostic, Expectation, Measurement, Object, Quantity, Solid, Solver, Zone
from ._result import Result

__all__ = [
    "Constraint",
    "Diagnostic",
    "Error",
    "Expectation",
    "FitWarning",
    "Measurement",
    "Object",
    "Quantity",
    "Result",
    "Scan",
    "Segmentation",
    "Solid",
    "Solver",
    "Zone",
    "__version__",
    "convert",
    "fit",
    "segment",
    "solve",
]
