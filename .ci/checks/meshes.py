#!/usr/bin/env python3
"""Hand meshes to the programs that users hand them to, and to an independent judge of their distance from the faces.

    meshes.py BINARY [all]

Needs numpy, manifold3d and lib3mf. With `all` it takes every file, and needs gmsh's Python package and admesh too. Neither
the judge nor other people's files are ours to ship: REFERENCE names the folder that holds them. Exits 1 if any check fails.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lib3mf
import manifold3d
import numpy as np
from numpy.typing import NDArray

PROJECT = Path(__file__).resolve().parents[2]
REFERENCE = Path(os.environ.get("REFERENCE", PROJECT.parent / "shared"))
CAD = REFERENCE / "corpus/cad"
BRACKET = PROJECT / "data/bracket.step"
PILLOW = PROJECT / "tests/model/cases/pillow.bpt"
BENCHMARK_PARTS = ["nist_ftc_06.stp", "as1-oc-214.step.gz", "moving_jaw.step.gz", "power_jack.step", "m6_screw.step.gz"]


def output(*words: str | Path) -> str:
    return subprocess.run(words, capture_output=True, text=True, check=False).stdout


def ours(*words: str | Path) -> dict[str, Any]:
    """What the binary reports, which is nothing if it refuses the file."""
    return dict(json.loads(output(sys.argv[1], *words, "--json", "--quiet") or "{}"))


def told(name: str, finding: str, is_right: bool) -> bool:
    print(f"{name}: {finding}{'' if is_right else ' FAILED'}", flush=True)
    return is_right


def solids(ply: Path) -> Iterator[tuple[NDArray[np.float64], NDArray[np.int64]]]:
    """The vertices and the triangles of each solid."""
    header, _, body = ply.read_bytes().partition(b"end_header\n")
    count = int(header.split(b"element vertex ")[1].split()[0])
    fields = [("size", "u1"), ("corners", "<3i4"), ("face", "<i4"), ("solid", "<i4")]
    vertices = np.frombuffer(body, "<f8", 3 * count).reshape(-1, 3)
    triangles = np.frombuffer(body, fields + [("colour", "3u1")] * (b" red" in header), offset=vertices.nbytes)
    for solid in np.unique(triangles["solid"][triangles["solid"] >= 0]):
        used, corners = np.unique(triangles["corners"][triangles["solid"] == solid], return_inverse=True)
        yield vertices[used], corners.reshape(-1, 3)


def is_near(file: Path, tolerance: str, ply: Path) -> bool:
    report = ours("export", file, "--tolerance", tolerance, "-o", ply)
    judge = [sys.executable, str(REFERENCE / "judge/check_mesh.py"), str(file), str(ply), "--tolerance", tolerance]
    done = subprocess.run(judge, capture_output=True, text=True, check=False)
    is_right = done.returncode == 0 and report["mesh_error"] <= float(tolerance)
    return told(f"{file.name} at {tolerance}", done.stdout.strip() or done.stderr, is_right)


def is_manifold(file: Path, ply: Path) -> bool:
    """Whether manifold3d accepts each solid, and finds the volume of `info` to within the bound times the area."""
    report = ours("export", file, "-o", ply)
    if not report:
        return told(file.name, "refused", not ours("info", file))
    bodies = [
        manifold3d.Manifold(manifold3d.Mesh64(points, corners.astype(np.uint64))) for points, corners in solids(ply)
    ]
    is_right = report["mesh_error"] <= 1e-4
    is_right &= all(body.status() == manifold3d.Error.NoError and body.volume() > 0 for body in bodies)
    info = ours("info", file, "--tolerance", "1e-3") if bodies else {}
    if not info.get("closed"):
        return told(file.name, f"open, with {len(bodies)} solids", is_right)
    excess = sum(body.volume() for body in bodies) - info["volume"]
    allowed = (report["mesh_error"] + report["mesh_gap"]) * info["diagonal"] * info["area"]
    is_right &= report["watertight"] and len(bodies) == info["solids"] and abs(excess) <= allowed
    return told(file.name, f"{len(bodies)} solids, volume {excess / info['volume']:+.0e}", is_right)


def is_strict_3mf(file: Path, path: Path) -> bool:
    ours("export", file, "-o", path)
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(path))
    objects = model.GetMeshObjects()
    are_manifold = [objects.GetCurrentMeshObject().IsManifoldAndOriented() for _ in iter(objects.MoveNext, False)]
    is_right = reader.GetWarningCount() == 0 and set(are_manifold) == {True}
    return told(file.name, f"lib3mf reads {len(are_manifold)} objects", is_right)


def needs_no_mending(file: Path, stl: Path) -> bool:
    ours("export", file, "-o", stl)
    counts = re.findall(
        r"(?:disconnected facets|Degenerate facets|fixed|removed|added|reversed|Backwards edges) *: *(\d+)",
        output("admesh", stl),
    )
    return told(file.name, f"admesh mends {', '.join(counts)}", set(counts) == {"0"})


def is_filled(file: Path, ply: Path) -> bool:
    """Whether gmsh fills each solid with tetrahedra. It raises an error where triangles cross."""
    import gmsh

    ours("export", file, "-o", ply)
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.Optimize", 0)
    counts = []
    for points, corners in solids(ply):
        gmsh.clear()
        surface = gmsh.model.addDiscreteEntity(2)
        gmsh.model.mesh.addNodes(2, surface, np.arange(len(points)) + 1, points.ravel())
        gmsh.model.mesh.addElementsByType(
            surface, gmsh.model.mesh.getElementType("Triangle", 1), [], corners.ravel() + 1
        )
        gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([surface])])
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(3)
        counts.append(sum(map(len, gmsh.model.mesh.getElements(3)[1])))
    gmsh.finalize()
    return told(file.name, f"gmsh makes {sum(counts)} tetrahedra in {len(counts)} solids", min(counts) > 0)


def checks(folder: Path, is_all: bool) -> Iterator[bool]:
    ply = folder / "mesh.ply"
    own = [BRACKET, PROJECT / "data/hinge.step", PILLOW]
    for file in own:
        yield is_manifold(file, ply)
        yield is_strict_3mf(file, folder / "mesh.3mf")
    if not (REFERENCE / "judge/check_mesh.py").exists():
        print(f"SKIPPED: there is no judge in {REFERENCE}")
        return
    if not is_all:
        yield from (is_near(file, "1e-4", ply) for file in [BRACKET, CAD / "power_jack.step"])
        yield is_manifold(CAD / "ag9900m.step.gz", ply)
        yield is_manifold(REFERENCE / "corpus/wild/nyevikingp-1411B.stp.gz", ply)
        return
    yield needs_no_mending(BRACKET, folder / "mesh.stl")
    yield from (is_filled(CAD / name, ply) for name in BENCHMARK_PARTS)
    yield from (is_manifold(file, ply) for file in sorted(REFERENCE.glob("corpus/wild/*.gz")))
    # Open CASCADE reads the inductor twice over, and nist_ctc_02 has an open face beside its solid.
    facts = json.loads((CAD / "facts.json").read_text())
    closed = [
        CAD / name for name in facts if facts[name]["solids"] and not name.startswith(("inductor", "nist_ctc_02"))
    ]
    for file in [*own, REFERENCE / "corpus/truth/dtorus.bpt", CAD / "rounded_cube.iges", *closed]:
        yield from (is_near(file, tolerance, ply) for tolerance in ["1e-3", "1e-4"])
    yield is_near(CAD / "nist_ftc_06.stp", "1e-5", ply)


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["all"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        results = list(checks(Path(folder), is_all=len(sys.argv) > 2))
    print(f"{sum(results)} of {len(results)} checks pass")
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
