#!/usr/bin/env python3
"""The tables of docs/performance.md for other people's models: one thread, against Embree and Open CASCADE.

    real_models.py BINARY REFERENCE [patches] [cad] [points] [scaling]

REFERENCE is the folder that holds those models in corpus/, and the peers' scripts in peers/. Each ratio is the peer's
figure over ours, from the best of a few runs of each, taken by turns.
"""

import gzip
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import BRepBuilderAPI_Transform
from OCP.gp import gp_Trsf, gp_Vec
from OCP.Message import Message, Message_PrinterOStream
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Reader, STEPControl_Writer
from OCP.TopoDS import TopoDS_Compound

Figures = dict[str, float]
Command = Sequence[object]

ROUNDS = 3
KINDS = ["camera", "random", "bounce"]
FIELDS = ["t", "t,normal,face", "t,patch,uv,normal"]
RATES = [f"{kind}: {fields}" for kind in KINDS for fields in FIELDS]
PATCHES = [
    ("Teapot", "newell/teapot", "newell/teapot", 1e-4),
    ("Teapot", "newell/teapot", "newell/teapot", 1e-6),
    ("Gumbo", "rib/gumbo.rib", "truth/gumbo.bpt", 1e-4),
    ("Chair", "rib/Chair.rib", "truth/Chair.bpt", 1e-4),
    ("Bike", "rib/bikeData.rib.gz", "truth/bikeData.bpt", 1e-4),
]
PARTS = ["nist_ftc_06.stp", "as1-oc-214.step.gz", "moving_jaw.step.gz", "power_jack.step", "m6_screw.step.gz"]


def run(command: Command) -> Figures:
    """The numbers that a command prints as JSON, with the seconds that it took."""
    start = time.perf_counter()
    lines = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout.splitlines()
    printed = json.loads(lines[-1] if lines else "{}")
    numbers = {key: value for key, value in printed.items() if isinstance(value, int | float)}
    return {**numbers, "seconds": time.perf_counter() - start}


def best(*commands: Command) -> list[Figures]:
    """The least of each figure of each command."""
    rounds = [[run(command) for command in commands] for _ in range(ROUNDS)]
    return [{key: min(own[key] for own in runs) for key in runs[0]} for runs in zip(*rounds)]


def rates(runs: list[list[Figures]]) -> list[float]:
    """Our rate over the peer's, which is the last of each run."""
    return [run[-1]["trace_seconds"] / own["trace_seconds"] for run in runs for own in run[:-1]]


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


class Bench:
    def __init__(self, binary: str, reference: Path, work: Path) -> None:
        self.binary, self.reference, self.work = binary, reference, work

    def peer(self, script: str, *arguments: object) -> Command:
        return [sys.executable, self.reference / "peers" / script, *arguments]

    def ours(self, *arguments: object, threads: int = 1) -> Command:
        return [self.binary, *arguments, "--threads", threads, "--json", "--quiet"]

    def table(self, model: Path, kind: str) -> Path:
        run(self.peer("make_rays.py", model, kind, self.work / "in.npy"))
        return self.work / "in.npy"

    def rays(self, model: Path, truth: Path, tolerance: float, *peer: object) -> list[list[Figures]]:
        """For each kind of ray, our figures for each set of fields, and then the peer's, whose hits are always whole."""
        saved, found = self.work / "model.imz", []
        run(self.ours("fit", model, "--tolerance", tolerance, "-o", saved))
        for kind in KINDS:
            flags = ["--rays", self.table(truth, kind)]
            ours = [self.ours("cast", saved, *flags, "--fields", own, "-o", self.work / "out.npy") for own in FIELDS]
            flags += ["--tolerance", tolerance, "--mode", "packet" if kind == "camera" else "single"]
            found.append(best(*ours, self.peer(str(peer[0]), truth, *flags, *peer[1:])))
        return found

    def set_up(self, model: Path, tolerance: float) -> Figures:
        """Our figures from the file to one ray's hit."""
        (self.work / "one.csv").write_text("0,0,0,1,1,1\n")
        one_ray = ["--rays", self.work / "one.csv", "-o", self.work / "out.npy"]
        return best(self.ours("cast", model, "--tolerance", tolerance, *one_ray))[0]

    def patches(self) -> None:
        heading("Model", "Tolerance", "Our MB", "Memory", "Set-up, in Embree builds", *RATES)
        rows = []
        for name, model, truth, tolerance in PATCHES:
            corpus = self.reference / "corpus"
            runs = self.rays(corpus / model, corpus / truth, tolerance, "embree_cast.py")
            ours, theirs = self.set_up(corpus / model, tolerance), runs[0][-1]
            builds = (ours["fit_seconds"] + ours["build_seconds"]) / min(run[-1]["build_seconds"] for run in runs)
            figures = [ours["bytes"] / 1e6, theirs["bytes"] / ours["bytes"], builds, *rates(runs)]
            row(name, f"{tolerance:.0e}", *figures)
            rows += [figures] if tolerance == 1e-4 else []
        row("Geometric mean", "1e-04", *map(statistics.geometric_mean, zip(*rows)))

    def cad(self) -> None:
        heading("Part", "Our MB", "Memory", "File to model", *RATES)
        rows = []
        for model in (self.reference / "corpus/cad" / name for name in PARTS):
            runs = self.rays(model, model, 1e-4, "occt_cast.py", "--exact", 0)
            ours, theirs = self.set_up(model, 1e-4), runs[0][-1]
            setup = min(sum(run[-1][f"{step}_seconds"] for step in ["read", "mesh", "build"]) for run in runs)
            rows.append([ours["bytes"] / 1e6, theirs["bytes"] / ours["bytes"], setup / ours["seconds"], *rates(runs)])
            row(model.name.split(".")[0], *rows[-1])
        row("Geometric mean", *map(statistics.geometric_mean, zip(*rows)))

    def points(self) -> None:
        heading(
            "Part", "Signed distances", "Sides, against the exact classifier", "Rays, against the exact intersector"
        )
        rows = []
        for model in (self.reference / "corpus/cad" / name for name in PARTS):
            flags, output = (
                ["--tolerance", 1e-4, "--points", self.table(model, "points")],
                ["-o", self.work / "out.npy"],
            )
            queries = [
                self.ours("query", model, *flags, "--fields", field, *output) for field in ["distance", "inside"]
            ]
            distances, sides, peer = best(*queries, self.peer("mesh_query.py", model, *flags))
            flags = ["--tolerance", 1e-4, "--rays", self.table(model, "random")]
            rays, exact = (
                run(self.ours("cast", model, *flags, "--fields", "t", *output)),
                run(self.peer("occt_cast.py", model, *flags)),
            )
            rows.append(
                [
                    peer["query_seconds"] / distances["query_seconds"],
                    peer["exact_seconds_per_point"] * sides["points"] / sides["query_seconds"],
                    exact["exact_seconds_per_ray"] * rays["rays"] / rays["trace_seconds"],
                ]
            )
            row(model.name.split(".")[0], *rows[-1])
        row("Geometric mean", *map(statistics.geometric_mean, zip(*rows)))

    def scaling(self) -> None:
        heading("Change", "Ratio")
        model, output = self.reference / "corpus/cad" / PARTS[2], ["-o", self.work / "out.npy"]
        for name, key, kind, command in [
            ("fitting the bike", "fit_seconds", "", ["info", self.reference / "corpus" / PATCHES[-1][1]]),
            ("random rays", "trace_seconds", "random", ["cast", model, *output, "--fields", "t", "--rays"]),
            ("signed distances", "query_seconds", "points", ["query", model, *output, "--points"]),
        ]:
            table = [self.table(model, kind)] if kind else []
            one, two = best(*(self.ours(*command, *table, threads=threads) for threads in [1, 2]))
            row(f"Two threads: the rate of {name}", one[key] / two[key])
        (self.work / "one.csv").write_text("0,0,0,1,1,1\n")
        flags = ["--absolute-tolerance", 0.01, "--rays", self.work / "one.csv", *output]
        for name, counts, is_shared in [("Ten times the faces", (2, 20), False), ("1,000 instances", (1, 1000), True)]:
            files = [repeated(model, count, is_shared, self.work / f"{count}.step") for count in counts]
            few, many = best(*(self.ours("cast", file, *flags) for file in files))
            row(f"{name}: the time from file to model", many["seconds"] / few["seconds"])
            row(f"{name}: the memory", many["bytes"] / few["bytes"])


def repeated(model: Path, count: int, is_shared: bool, path: Path) -> Path:
    """Writes so many instances of a gzipped part, or else copies, side by side."""
    path.write_bytes(gzip.decompress(model.read_bytes()))
    reader, writer, whole, builder = STEPControl_Reader(), STEPControl_Writer(), TopoDS_Compound(), BRep_Builder()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    builder.MakeCompound(whole)
    for number in range(count):
        shift = gp_Trsf()
        shift.SetTranslation(gp_Vec(*(200.0 * (number // 10**axis % 10) for axis in range(3))))
        builder.Add(whole, BRepBuilderAPI_Transform(reader.OneShape(), shift, not is_shared).Shape())
    writer.Transfer(whole, STEPControl_AsIs)
    writer.Write(str(path))
    return path


if __name__ == "__main__":
    Message.DefaultMessenger_s().RemovePrinters(Message_PrinterOStream.get_type_descriptor_s())
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(sys.argv[1], Path(sys.argv[2]), Path(folder))
        for name in sys.argv[3:] or ["patches", "cad", "points", "scaling"]:
            getattr(bench, name)()
