"""Reads recfit's STEP and DXF files back with Open CASCADE and ezdxf."""

import json
import math
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import build123d
import ezdxf
import numpy as np

SCRATCH = Path(sys.argv[1])


def recfit(*words: object) -> str:
    return subprocess.run(["recfit", *map(str, words)], check=True, capture_output=True, text=True).stdout


def step_of(spec: Path) -> Any:
    recfit("solve", spec, "-o", SCRATCH / "part.step")
    return build123d.import_step(SCRATCH / "part.step")


def kinds(shapes: Any) -> dict[str, int]:
    return dict(Counter(shape.geom_type.name for shape in shapes))


def assert_solid(spec: Path, volume: float, faces: int) -> Any:
    (solid,) = step_of(spec).solids()
    assert solid.is_valid and abs(solid.volume / volume - 1) < 1e-3, (spec, solid.is_valid, solid.volume, volume)
    assert len(solid.faces()) == faces, (spec, kinds(solid.faces()))
    return solid


def turned_part() -> None:
    """The bush, by `init`: its volume follows from Pappus's theorem."""
    recfit("init", "specs/scans/bush.stl", "-o", SCRATCH / "bush", "--force")
    spec = SCRATCH / "bush/part.rec"
    fillet = 9 * (1 - math.pi / 4) * (12 + 3 * (10 - 3 * math.pi) / (12 - 3 * math.pi))
    volume = math.pi * (336 * 5 + 80 * 17) + 2 * math.pi * (fillet - 2 * (12 - 2 / 3))
    assert_solid(spec, volume, 8)
    spec.write_text(spec.read_text() + recfit("suggest", spec))
    assert kinds(assert_solid(spec, volume, 8).faces()) == {"PLANE": 3, "CYLINDER": 3, "CONE": 1, "TORUS": 1}
    spec.write_text(spec.read_text().split("##")[0].replace("units mm", "units in"))
    assert_solid(spec, volume * 25.4**3, 8)


def milled_part() -> None:
    """A coarse STL as CAD exports it, with a cross hole, a rounded edge and a ball-ended pocket."""
    block = build123d.Box(40, 30, 20)
    part = block.fillet(4, [block.edges().filter_by(build123d.Axis.Z)[0]]) - build123d.Cylinder(6, 20)
    part -= build123d.Rot(90, 0, 0) * build123d.Cylinder(3, 30)
    part -= build123d.Pos(13, 0, 12) * build123d.Sphere(5)
    build123d.export_stl(part, SCRATCH / "block.stl", tolerance=0.01, angular_tolerance=0.2)
    recfit("init", SCRATCH / "block.stl", "-o", SCRATCH / "block", "--force")
    assert kinds(assert_solid(SCRATCH / "block/part.rec", part.volume, 11).faces()) == kinds(part.faces())


def random_parts() -> None:
    """Spoiled exports, scanned meshes and bare clouds. Each must take a hole, as it would in CAD."""
    paths = sorted((SCRATCH / "random").iterdir())
    assert len(paths) >= 12
    for path in paths:
        result = json.loads(recfit("convert", path, "-o", SCRATCH / "part.step", "--json"))
        (solid,) = build123d.import_step(SCRATCH / "part.step").solids()
        assert solid.is_valid and abs(solid.volume / float(path.stem.split("_")[-1]) - 1) < 0.005, path
        assert abs(solid.volume / result["solid"]["volume"] - 1) < 0.002, path
        assert len(solid.faces()) == result["solid"]["faces"], path

        drill = build123d.Pos(solid.center() + (1, 2, 3)) * build123d.Rot(50, 20, 0) * build123d.Cylinder(2.5, 400)
        (drilled,) = (solid - drill).solids()
        swarf = sum(piece.volume for piece in (solid & drill).solids())
        assert drilled.is_valid and swarf > 50 and abs(solid.volume - drilled.volume - swarf) < 0.1 * swarf, path


def meshes() -> None:
    """The rebuilt part as 3MF, read by the format's own library."""
    result = json.loads(recfit("convert", "specs/scans/bush.stl", "-o", SCRATCH / "bush.3mf", "--json"))
    (body,) = build123d.Mesher().read(SCRATCH / "bush.3mf")
    assert abs(body.volume / result["solid"]["volume"] - 1) < 0.005


def bare_points() -> None:
    for name, wanted in [
        ("shaft", {"CYLINDER": 3, "PLANE": 2, "CONE": 1, "TORUS": 1}),
        ("cover", {"BSPLINE": 1, "CYLINDER": 1, "PLANE": 1}),
    ]:
        model = step_of(Path(f"specs/{name}.rec"))
        assert kinds(model.faces()) == wanted and all(face.is_valid and face.area > 0 for face in model.faces()), name
    assert {"LINE", "CIRCLE", "BSPLINE"} <= set(kinds(step_of(Path("specs/cam.rec")).edges()))


def profile() -> None:
    result = json.loads(recfit("solve", "specs/cam.rec", "--json", "-o", SCRATCH / "cam.dxf"))
    drawing = ezdxf.readfile(SCRATCH / "cam.dxf")
    assert drawing.units == ezdxf.units.MM and not drawing.audit().has_errors
    base, nose, flank, heel = drawing.modelspace()
    assert [piece.dxftype() for piece in (base, nose, flank, heel)] == ["LINE", "ARC", "SPLINE", "LINE"]
    assert abs(nose.dxf.radius - result["measures"][0]["value"]) < 1e-9
    ends = [base.dxf.end, nose.end_point, flank.control_points[-1], heel.dxf.end]
    assert np.allclose(ends, [nose.start_point, flank.control_points[0], heel.dxf.start, base.dxf.start], atol=1e-8)


for check in (turned_part, milled_part, random_parts, meshes, bare_points, profile):
    check()
    print(f"{check.__name__}: ok")
