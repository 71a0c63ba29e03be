"""recfit's whole-process times, each beside a peer in the same run. See docs/performance.md."""

import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import LSQBivariateSpline
from scipy.optimize import least_squares

RECFIT = Path("target/release/recfit").resolve()
HINGE = np.loadtxt("specs/scans/hinge.xyz")
RANDOM = np.random.default_rng(0)


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def run(*words: object) -> str:
    return subprocess.run([RECFIT, *map(str, words)], check=True, capture_output=True, text=True).stdout


def solve(spec: Path, *flags: str, repeats: int = 5) -> tuple[float, Any]:
    return seconds(lambda: run("solve", spec, "--json", *flags), repeats), json.loads(
        run("solve", spec, "--json", *flags)
    )


def write(spec: Path, rows: Any, body: str, text: bool = False) -> Path:
    """Rows are x, y, z and a label."""
    scan = spec.with_suffix(".xyz" if text else ".ply")
    if text:
        np.savetxt(scan, rows, "%.5f %.5f %.5f %d")
    else:
        packed: Any = np.zeros(len(rows), [("at", "<f4", 3), ("label", "<i4")])
        packed["at"], packed["label"] = rows[:, :3], rows[:, 3]
        fields = "".join(f"property float {axis}\n" for axis in "xyz") + "property int label\n"
        scan.write_bytes(
            f"ply\nformat binary_little_endian 1.0\nelement vertex {len(rows)}\n{fields}end_header\n".encode()
            + packed.tobytes()
        )
    spec.write_text(f'points scan = "{scan.name}" label 4\n{body}')
    return spec


def hinges(
    spec: Path, count: int, tied: bool = True, constrained: bool = True, times: int = 1, text: bool = False
) -> Path:
    lines = [
        line
        for line in Path("specs/hinge.rec").read_text().splitlines()
        if "from" in line or constrained and re.match(r"\w+\(", line)
    ]
    one = re.sub(r"\[(\d+)\]", r"[\1 + 17 * k]", re.sub(r"\b([A-Q])\b", r"\1[k]", "\n".join(lines)))
    ties = (
        f"for k in 1..{count - 1} {{\nparallel(A[k - 1], A[k])\nradius(H[k - 1]) = radius(H[k])\n}}\n"
        if tied and constrained
        else ""
    )
    rows = np.tile(np.vstack([HINGE + [100 * (k % 30), 100 * (k // 30), 0, 17 * k] for k in range(count)]), (times, 1))
    rows[:, :3] += RANDOM.normal(0, 0.005, (len(rows), 3))
    return write(spec, rows, f"for k in 0..{count - 1} {{\n{one}\n}}\n{ties}", text)


def peer(spec: Path) -> None:
    """Coaxial cylinders. SciPy gets the constraints already eliminated, and recfit's answer, rounded, as its start."""
    count, each = 100, 400
    label: Any = np.repeat(np.arange(count), each)
    turn = RANDOM.uniform(0, 6.28, count * each)
    points = np.c_[
        (5 + label % 7) * np.cos(turn), (5 + label % 7) * np.sin(turn), 10 * (label + RANDOM.random(len(label)))
    ]
    points += RANDOM.normal(0, 0.01, points.shape)
    write(
        spec,
        np.c_[points, label],
        f"for k in 0..{count - 1} {{\ncylinder c[k] from scan[k]\n}}\ncoaxial(c[0..{count - 1}])\n",
    )

    def distances(x: Any) -> Any:
        axis = np.array([x[2], x[3], 1]) / np.hypot(np.hypot(x[2], x[3]), 1)
        return np.linalg.norm(np.cross(points - [x[0], x[1], 0], axis), axis=1) - x[4:][label]

    (own, result), start = solve(spec), np.r_[0, 0, 0, 0, 5.0 + np.arange(count) % 7]
    theirs = seconds(lambda: least_squares(distances, start, method="lm"), 3)
    ratio = result["sum_of_squares"] / (2 * least_squares(distances, start, method="lm").cost)
    print(
        f"100 coaxial cylinders: {own:.3f} s, {theirs / own:.0f}x faster than SciPy; sums of squares in the ratio {ratio:.6f}"
    )


def reading(spec: Path) -> None:
    own = solve(hinges(spec, 7, times=112, text=True))[0]
    print(
        f"2M text rows: {own:.3f} s, {seconds(lambda: np.loadtxt(spec.with_suffix('.xyz'))) / own:.1f}x faster than loadtxt"
    )
    own = solve(hinges(spec, 7, times=560))[0]
    cat = seconds(lambda: subprocess.run(["cat", spec.with_suffix(".ply")], stdout=subprocess.DEVNULL, check=True))
    peak = subprocess.run(
        ["/usr/bin/time", "-f", "%M", RECFIT, "solve", spec], capture_output=True, text=True, check=True
    )
    run("solve", spec, "-o", report := spec.with_suffix(".html"))
    print(
        f"10M binary points: {own:.3f} s, {own / cat:.1f}x cat, {int(peak.stderr.split()[-1]) * 1024 / 1e7:.0f} B a point; report {report.stat().st_size / 1e6:.1f} MB"
    )


def growth(spec: Path) -> None:
    few, many = (solve(hinges(spec, count), repeats=3)[0] for count in (60, 600))
    print(f"1,020 and 10,200 surfaces: {few:.3f} s and {many:.3f} s, {many / few:.1f}x")
    constraints = len(json.loads(run("check", hinges(spec, 67), "--json"))["constraints"])
    print(f"check, {constraints} constraints: {seconds(lambda: run('check', spec)):.3f} s")
    hinges(spec, 18, constrained=False)
    print(f"suggest, 306 surfaces: {seconds(lambda: run('suggest', spec), 3):.3f} s")


def freeform(spec: Path) -> None:
    x, y = RANDOM.uniform(0, 100, (2, 100_000))
    z = 5 * np.sin(x / 9) * np.cos(y / 11) + RANDOM.normal(0, 0.02, len(x))
    own, result = solve(write(spec, np.c_[x, y, z, 0 * x], "freeform skin from scan controls 20 x 20\n"), repeats=3)
    knots = np.linspace(0, 100, 18)[1:-1]
    theirs, rms = (
        seconds(lambda: LSQBivariateSpline(x, y, z, knots, knots), 3),
        np.std(LSQBivariateSpline(x, y, z, knots, knots).ev(x, y) - z),
    )
    print(
        f"freeform: {own:.2f} s, rms {result['objects'][0]['rms']:.4f}; LSQBivariateSpline {theirs:.2f} s, vertical rms {rms:.4f}"
    )


def segmentation(spec: Path) -> None:
    """A block of 60 x 40 x 20 with a bore through it."""
    import pyransac3d

    for count in (100_000, 1_000_000):
        points, face = RANDOM.uniform(-1, 1, (count, 3)), RANDOM.integers(0, 7, count)
        for side in range(6):
            points[face == side, side // 2] = 2 * (side % 2) - 1
        points[face == 6, :2] = np.c_[
            np.cos(np.pi * points[face == 6, 0]) / 3, np.sin(np.pi * points[face == 6, 0]) / 2
        ]
        points *= [30, 20, 10]
        points = points[np.hypot(points[:, 0], points[:, 1]) > 9.999]
        points += RANDOM.normal(0, 0.02, points.shape)
        scan = write(spec, np.c_[points, 0 * points[:, 0]], "").with_suffix(".ply")
        began = time.perf_counter()
        found = run("init", scan, "-o", spec.parent / "found", "--force").splitlines()[0]
        own, began = time.perf_counter() - began, time.perf_counter()
        pyransac3d.Plane().fit(points, 0.07)
        print(f"init: {own:.1f} s, {found}; pyRANSAC-3D finds one plane in {time.perf_counter() - began:.1f} s")


def methods(spec: Path) -> None:
    for count, tied in [(1, False), (7, False), (7, True)]:
        hinges(spec, count, tied)
        for flag in [f"--solver {name}" for name in ("reduced", "penalty", "staged", "evolve")] + [
            "--metric faithful",
            "--metric algebraic",
        ]:
            taken, result = solve(spec, *flag.split(), repeats=1 if "evolve" in flag else 3)
            worst = max(constraint["violation"] for constraint in result["constraints"])
            print(
                f"| {count}{', tied' * tied} | `{flag.split()[1]}` | {1000 * taken:.0f} | {result['sum_of_squares']:.6f} | {worst:.0e} |"
            )


for bench in (peer, reading, growth, freeform, segmentation, methods):
    if bench.__name__ in sys.argv[1:] or not sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            bench(Path(scratch, "part.rec"))
