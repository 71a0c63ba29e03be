from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION: str

class Failure(Exception): ...

class Points:
    def __init__(
        self,
        xyz: NDArray[np.float64],
        labels: NDArray[np.int64] | None,
        names: list[str] | None,
        normals: NDArray[np.float64] | None,
        triangles: NDArray[np.uint32] | None,
    ) -> None: ...
    @staticmethod
    def file(path: str) -> Points: ...

class Solution:
    def write(self, path: str) -> str: ...

def solve(
    path: str, text: str | None, points: dict[str, Points], settings: Mapping[str, Any]
) -> tuple[Solution, str]: ...
def convert(scan: Points, settings: Mapping[str, Any]) -> tuple[Solution, str]: ...
def segment(scan: Points, settings: Mapping[str, Any]) -> tuple[bytes, str, list[str]]: ...
def command(words: Sequence[str]) -> int: ...
def panic_for_a_test() -> None: ...
