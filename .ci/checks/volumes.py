#!/usr/bin/env python3
"""Hold each solid's volume against its own chords, and against its volume at other tolerances.

    volumes.py BINARY [--released BINARY] FILE...

The volume is an integral over the faces, and the chords come from the polynomials, by `cast --all`. With --released,
a file must be closed if that binary finds it closed. Exits 1 if any file fails.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

AGREEMENT = 0.005
OTHER_TOLERANCES = [1e-3, 1e-5]
# Chords are sampled, so a solid that disagrees is measured again with more of them.
RAY_COUNTS = [2_000, 16_000, 128_000, 1_000_000]
# Rows: a direction that lies in no likely face, and two across it.
FRAME = np.linalg.qr(np.array([[0.53, 0.62, 0.58], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]).T)[0].T
# The steps of a low-discrepancy sequence in the unit square: powers of the plastic number.
STEPS = 1.324717957244746 ** np.array([-1.0, -2.0])

Solid = dict[str, Any]


def run(*words: object) -> str:
    return subprocess.run([*map(str, words), "--quiet"], check=True, capture_output=True, text=True).stdout


def lines(solid: Solid, count: int, reach: float) -> tuple[NDArray[np.float64], float]:
    """Parallel rays that cover a solid's box evenly, and the area that each stands for."""
    low, high = np.array(solid["bounds"])
    # The rays are laid out with the box as a unit cube, so that few of them miss a long or a flat one.
    along, *across = FRAME * (high - low)
    sides = np.array(across) * np.abs(FRAME[1:]).sum(1, keepdims=True)
    along /= np.linalg.norm(along)
    origins = (low + high) / 2 + (np.arange(count)[:, None] * STEPS % 1 - 0.5) @ sides - reach * along
    return np.c_[origins, np.tile(along, (count, 1))], abs(np.cross(*sides) @ along) / count


def by_chords(binary: str, model: Path, solids: dict[int, Solid], count: int, reach: float) -> dict[int, float]:
    rays, areas = zip(*(lines(solid, count, reach) for solid in solids.values()))
    given, found = model.with_name("in.npy"), model.with_name("out.npy")
    np.save(given, np.vstack(rays))
    run(binary, "cast", model, "--all", "--rays", given, "-o", found, "--fields", "ray,t,solid,enters")
    ray, t, solid, enters = np.load(found).T
    aimed = ray.astype(int) // count
    lengths = np.where(solid == np.array(list(solids))[aimed], t * (1 - 2 * enters), 0)
    return dict(zip(solids, np.bincount(aimed, lengths, len(solids)) * areas))


def faults(binary: str, released: str | None, file: str, model: Path, worst: dict[str, float]) -> Iterator[str]:
    def differs(kind: str, volume: float, solid: Solid) -> bool:
        difference = abs(volume / solid["volume"] - 1) if solid["volume"] > 0 else np.inf
        worst[kind] = max(worst[kind], difference)
        return bool(difference > AGREEMENT)

    run(binary, "fit", file, "-o", model)
    info = json.loads(run(binary, "info", model, "--json"))
    if released and not info["closed"]:
        before = subprocess.run([released, "info", file, "--json"], check=False, capture_output=True, text=True)
        if before.returncode == 0 and json.loads(before.stdout)["closed"]:
            yield "it was closed, and is open"
    solids = dict(enumerate(info["solid_list"]))
    for tolerance in OTHER_TOLERANCES if solids else []:
        others = json.loads(run(binary, "info", file, "--json", "--tolerance", tolerance))["solid_list"]
        if len(others) != len(solids):
            yield f"{len(solids)} solids, but {len(others)} at {tolerance:g}"
            continue
        for number, solid in solids.items():
            if differs("tolerances", others[number]["volume"], solid):
                yield f"solid {number} has {solid['volume']:.6g}, but {others[number]['volume']:.6g} at {tolerance:g}"
    for count in RAY_COUNTS:
        volumes = by_chords(binary, model, solids, count, 2 * info["diagonal"]) if solids else {}
        for number, volume in volumes.items():
            solid = solids[number]
            if count == RAY_COUNTS[-1] or abs(volume - solid["volume"]) <= AGREEMENT / 2 * solid["volume"]:
                del solids[number]
                worst["solids"] += 1
                if differs("chords", volume, solid):
                    yield f"solid {number} has {solid['volume']:.6g}, but {volume:.6g} by its chords"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("binary")
    parser.add_argument("files", nargs="+")
    parser.add_argument("--released")
    args = parser.parse_args()
    worst, wrong = {"solids": 0.0, "chords": 0.0, "tolerances": 0.0}, 0
    with tempfile.TemporaryDirectory() as folder:
        for file in args.files:
            try:
                found = list(faults(args.binary, args.released, file, Path(folder) / "model.imz", worst))
            except subprocess.CalledProcessError as error:
                found = [error.stderr.strip()]
            if found:
                print(f"{Path(file).name}: {'; '.join(found)}", flush=True)
                wrong += 1
    print(
        f"{len(args.files) - wrong} of {len(args.files)} files agree; of {worst['solids']:.0f} solids, the worst differs"
        f" by {worst['chords']:.2g} from its chords, and by {worst['tolerances']:.2g} between tolerances"
    )
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
