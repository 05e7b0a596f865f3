#!/usr/bin/env python3
"""From a CAD file to a mesh, against Open CASCADE at the same deflection and angle, on one thread.

    meshes.py BINARY FILE... [--tolerance 1e-4] [--angle 0.5]

Times are processor times: the user's, and with the system's. Ours is that of the whole command, which also starts a process
and writes a PLY. Open CASCADE's is that of reading, transferring and meshing alone. Files of which either program makes no
triangles are left out. Needs cadquery-ocp-novtk and numpy.
"""

import argparse
import gzip
import json
import math
import os
import resource
import statistics
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.IGESControl import IGESControl_Reader
from OCP.Message import Message
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_FACE
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS

Seconds = NDArray[np.float64]


def clock(who: int = resource.RUSAGE_SELF) -> Seconds:
    """The user's processor time, and that with the system's."""
    usage = resource.getrusage(who)
    return np.array([usage.ru_utime, usage.ru_utime + usage.ru_stime])


def ours(binary: str, path: Path, tolerance: float, angle: float) -> tuple[Seconds, int]:
    """The seconds and the triangles, which are none if the file is refused."""
    flags = [f"--tolerance={tolerance}", f"--angle={math.degrees(angle)}", "--json"]
    command = [binary, "export", str(path), "-o", str(path.with_suffix(".ply")), *flags]
    start = clock(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, capture_output=True, check=False, env=os.environ | {"RAYON_NUM_THREADS": "1"})
    return clock(resource.RUSAGE_CHILDREN) - start, 0 if done.returncode else json.loads(done.stdout)["triangles"]


def theirs(path: Path, tolerance: float, angle: float) -> tuple[Seconds, int]:
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    start = clock()
    reader = STEPControl_Reader() if path.suffix in (".step", ".stp") else IGESControl_Reader()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    shape = reader.OneShape()
    seconds = clock() - start
    faces = TopExp_Explorer(shape, TopAbs_FACE)
    if not faces.More():
        return seconds, 0
    box = Bnd_Box()
    BRepBndLib.AddOptimal_s(shape, box, False, False)
    start = clock()
    BRepMesh_IncrementalMesh(shape, tolerance * math.sqrt(box.SquareExtent()), False, angle, False)
    seconds += clock() - start
    triangles = 0
    while faces.More():
        mesh = BRep_Tool.Triangulation_s(TopoDS.Face(faces.Current()), TopLoc_Location())
        triangles += 0 if mesh is None else mesh.NbTriangles()
        faces.Next()
    return seconds, triangles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--tolerance", type=float, default=1e-4)
    parser.add_argument("--angle", type=float, default=0.5, help="in radians; the default is Open CASCADE's")
    args = parser.parse_args()
    # Open CASCADE crashes on some files, so it has a process of its own.
    worker = ProcessPoolExecutor(1)
    ratios = []
    for file in args.files:
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder, file.name.lower().removesuffix(".gz"))
            plain.write_bytes(gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes())
            our_seconds, our_triangles = ours(args.binary, plain, args.tolerance, args.angle)
            try:
                their_seconds, their_triangles = worker.submit(theirs, plain, args.tolerance, args.angle).result()
            except BrokenProcessPool:
                print(f"{file.name}: Open CASCADE crashed", flush=True)
                worker = ProcessPoolExecutor(1)
                continue
        print(
            f"{file.name}: {our_seconds[1]:.3f} s, {our_triangles}; theirs {their_seconds[1]:.3f} s, {their_triangles}",
            flush=True,
        )
        if our_triangles and their_triangles:
            ratios.append([*(their_seconds / np.maximum(our_seconds, 1e-3)), our_triangles / their_triangles])
    for name, column in zip(("our speed by user time", "our speed by all time", "our triangles"), zip(*ratios)):
        low, median, high = statistics.quantiles(column, n=4)
        print(f"{name} over theirs, in {len(ratios)} files: median {median:.2f}, quartiles {low:.2f} and {high:.2f}")


if __name__ == "__main__":
    main()
