#!/usr/bin/env python3
"""Export scenes, render them with the real POV-Ray, and compare its pictures with ours.

    povray.py target/release/implicitize

Needs povray, numpy and pillow. Exits 1 if any comparison fails.
"""

import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

PROJECT = Path(__file__).resolve().parents[2]
WIDTH, HEIGHT = 320, 180

# The share of the model's pixels in which the two silhouettes may differ.
SILHOUETTE = 0.005
# The mean difference allowed over the model's pixels, in sRGB steps of 1/255.
SHADING = 2.0
# A mirrored picture must be at least this many times farther off than the true one.
HANDEDNESS = 5.0
# The difference allowed between two lengths on the bracket, in mm: four times the tolerance.
LENGTH = 0.05

BRACKET = PROJECT / "data/bracket.step"
EYE = [110, -170, 110]
TARGET = [20, 0, 30]

Picture = NDArray[np.float64]


@dataclass(frozen=True)
class Case:
    name: str
    scene: Path
    flags: tuple[str, ...] = ()


def run(*words: str | Path, folder: Path) -> None:
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode or "Parse Warning" in done.stderr or "Parse Error" in done.stderr:
        sys.exit(f"{' '.join(map(str, words))}:\n{done.stderr[-2000:]}")


def both(binary: Path, case: Case, folder: Path) -> tuple[Picture, Picture]:
    """Our picture and POV-Ray's, one ray a pixel, as RGBA."""
    size = ("--size", f"{WIDTH}x{HEIGHT}", *case.flags)
    run(binary, "render", case.scene, "-o", "ours.png", "--samples", "1", *size, folder=folder)
    run(binary, "export", case.scene, "-o", "theirs.pov", *size, folder=folder)
    run("povray", "-D", "-V", "+UA", f"+W{WIDTH}", f"+H{HEIGHT}", "theirs.pov", folder=folder)
    ours, theirs = (Image.open(folder / name).convert("RGBA") for name in ("ours.png", "theirs.png"))
    return np.asarray(ours, dtype=np.float64), np.asarray(theirs, dtype=np.float64)


def outline(binary: Path, case: Case, folder: Path) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Where each program sees the model, from the same scene with no ground and no background."""
    kept = [line for line in case.scene.read_text().splitlines() if not line.startswith("ground:")]
    text = "\n".join(kept).replace("../data", str(PROJECT / "data")).replace("type: glass", "type: diffuse")
    (folder / "outline.yaml").write_text(text)
    ours, theirs = both(binary, Case(case.name, folder / "outline.yaml", (*case.flags, "--transparent")), folder)
    return ours[..., 3] > 0, theirs[..., 3] > 0


def agrees(binary: Path, case: Case, folder: Path) -> bool:
    inside, theirs_inside = outline(binary, case, folder)
    ours, theirs = both(binary, case, folder)
    silhouette = (inside != theirs_inside).sum() / inside.sum()
    # The whole picture's difference counts, shadows on the ground included.
    shading, mirrored = (
        np.abs(ours - other)[..., :3].mean(2).sum() / inside.sum() for other in (theirs, theirs[:, ::-1])
    )
    good = bool(silhouette <= SILHOUETTE and shading <= SHADING and mirrored >= HANDEDNESS * max(shading, 1))
    verdict = "ok" if good else "FAILED"
    print(f"{case.name}: silhouette {silhouette:.2%}, shading {shading:.2f}, mirrored {mirrored:.0f}: {verdict}")
    return good


def tiny_and_far(folder: Path) -> Path:
    """A mirror teapot and a flat patch, at a scale and a place that do not suit POV-Ray's epsilons."""
    teapot = {
        "file": str(PROJECT / "data/teapot.bpt"),
        "transform": {"scale": 1e-6, "translate": [1, 0, 0]},
        "material": {"type": "mirror", "reflection": 0.5},
    }
    (folder / "square.bpt").write_text("1\n1 1\n0 0 0\n0 1 0\n1 0 0\n1 1 0\n")
    square = {"file": "square.bpt", "transform": {"scale": 3e-6, "translate": [1, 0, -1e-7]}}
    scene = {"objects": [teapot, square], "up": "z", "lights": [{"position": [1, -1e-5, 2e-5]}]}
    (folder / "tiny.yaml").write_text(json.dumps(scene))
    return folder / "tiny.yaml"


def two_glasses(folder: Path) -> Path:
    """A rod whose two halves touch, and have different indices."""
    rod = f"""objects:
  - file: {json.dumps(str(PROJECT / "tests/cad/dirty/glass.step"))}
    material: {{type: glass, color: white}}
    patches: [{{select: faces 0-2, material: {{ior: 1.2}}}}]
camera: {{position: [8, -40, 22], look_at: [0, 0, 5], up: [0, 0, 1], fov: 24}}
ground: {{height: -1, color: white, checker: black, square: 2}}
"""
    (folder / "glasses.yaml").write_text(rod)
    return folder / "glasses.yaml"


def patch_scene(camera: str) -> str:
    """The teapot as POV-Ray's own patches, declared, joined and placed in every way that is read."""
    rows = [line.split() for line in (PROJECT / "data/teapot.bpt").read_text().splitlines()]
    points = [f"<{', '.join(row)}>" for row in rows if len(row) == 3 and not row[0].startswith("#")]
    patches = "\n".join(
        f"bicubic_patch {{ type 1 flatness 0 u_steps 5 v_steps 5 {', '.join(points[at : at + 16])} }}"
        for at in range(0, len(points), 16)
    )
    return f"""#version 3.7;
global_settings {{ assumed_gamma 1 }}
background {{ rgbt 1 }}
#declare Teapot = union {{ {patches} rotate -90 * x }}
#declare Tilt = transform {{ rotate <20, 35, -15> translate <1, 2, 0> }}
#declare Size = 0.6;
union {{
  object {{ Teapot scale <Size, 1.2 * Size, -Size> transform Tilt }}
  object {{ Teapot scale Size / 2 transform {{ Tilt inverse }} matrix <1, 0, 0, 0.3, 1, 0, 0, 0, 1, -2, 0.5, 1> }}
  pigment {{ rgb 1 }}
}}
camera {{ {camera} }}
"""


def patches_agree(binary: Path, camera: str, folder: Path) -> bool:
    """POV-Ray's picture of its patches, against ours of that file and against its own of our polynomials."""
    (folder / "patches.pov").write_text(patch_scene(camera))
    flags = ("--size", f"{WIDTH}x{HEIGHT}", "--transparent")
    run(binary, "export", "patches.pov", "-o", "polys.pov", *flags, folder=folder)
    run(binary, "render", "patches.pov", "-o", "ours.png", "--samples", "1", "--view", "normal", *flags, folder=folder)
    for name in ("patches.pov", "polys.pov"):
        run("povray", "-D", "-V", "+UA", f"+W{WIDTH}", f"+H{HEIGHT}", name, folder=folder)
    theirs, ours, polys = (
        np.asarray(Image.open(folder / f"{name}.png").convert("RGBA"))[..., 3] == 255
        for name in ("patches", "ours", "polys")
    )
    apart = [(theirs != other).sum() / theirs.sum() for other in (ours, polys)]
    good = bool(max(apart) <= SILHOUETTE)
    print(f"bicubic_patch, {camera}: ours {apart[0]:.2%}, polys {apart[1]:.2%}: {'ok' if good else 'FAILED'}")
    return good


def solid_picture(binary: Path, statement: str, folder: Path) -> Picture:
    """POV-Ray's picture of a statement about the bracket's `Model`, as one linear number a pixel. `Eye` is the camera."""
    run(binary, "export", BRACKET, "--solids", "-o", "solid.inc", folder=folder)
    camera = f"location Eye sky z up y right -{WIDTH / HEIGHT} * x direction 2 * z look_at Target"
    (folder / "solid.pov").write_text(f"""#version 3.7;
global_settings {{ assumed_gamma 1 max_trace_level 30 }}
#include "solid.inc"
#declare Eye = <{str(EYE)[1:-1]}>;
#declare Target = <{str(TARGET)[1:-1]}>;
camera {{ {camera} }}
{statement}
""")
    run("povray", "-D", "-V", "+FP16", "File_Gamma=1", f"+W{WIDTH}", f"+H{HEIGHT}", "solid.pov", folder=folder)
    samples = np.frombuffer((folder / "solid.ppm").read_bytes()[-6 * WIDTH * HEIGHT :], ">u2")
    return np.asarray(samples[::3].reshape(HEIGHT, WIDTH) / 65535, dtype=np.float64)


def directions() -> Picture:
    """Each pixel's ray from that camera, with the length 1 along its axis."""
    ahead = np.subtract(TARGET, EYE) / math.dist(TARGET, EYE)
    right = np.cross(ahead, [0, 0, 1]) / math.hypot(*ahead[:2])
    rows, columns = np.indices((HEIGHT, WIDTH))[..., None] + 0.5
    across = (columns - WIDTH / 2) * right + (rows - HEIGHT / 2) * np.cross(ahead, right)
    return np.asarray(ahead + across / (2 * HEIGHT))


def lengths_agree(name: str, ours: Picture, theirs: Picture) -> bool:
    apart = (np.abs(ours - theirs) > LENGTH).sum() / (ours > 0).sum()
    print(f"{name}: {apart:.2%} of the pixels differ: {'ok' if apart <= SILHOUETTE else 'FAILED'}")
    return bool(apart <= SILHOUETTE)


def section_agrees(binary: Path, folder: Path) -> bool:
    """The distances to the bracket less a box, against those of `render --section`."""
    paint = "pigment { spherical color_map { [0 rgb 1] [1 rgb 0] } scale 400 translate Eye } finish { ambient 1 }"
    cut = f"difference {{ object {{ Model }} box {{ -99, <99, 1, 99> }} {paint} }}"
    camera = {"position": EYE, "look_at": TARGET, "up": [0, 0, 1], "fov": 2 * math.degrees(math.atan(0.25))}
    (folder / "solid.yaml").write_text(json.dumps({"objects": [{"file": str(BRACKET)}], "camera": camera}))
    flags = ("--size", f"{WIDTH}x{HEIGHT}", "--samples", "1", "--view", "depth", "--section", "y=1")
    run(binary, "render", "solid.yaml", "-o", "depth.npy", *flags, folder=folder)
    depths = np.nan_to_num(np.load(folder / "depth.npy").reshape(HEIGHT, WIDTH), posinf=0)
    ours = depths * np.linalg.norm(directions(), axis=2)
    return lengths_agree("the bracket less a box", ours, 400 * solid_picture(binary, cut, folder))


def medium_agrees(binary: Path, folder: Path) -> bool:
    """A glowing medium is as bright as a ray's way through it is long, which `cast --all` tells too."""
    glow = "object { Model hollow pigment { rgbt 1 } interior { media { emission 0.01 } } }"
    rays = directions().reshape(-1, 3)
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    np.save(folder / "rays.npy", np.c_[np.tile(EYE, (len(rays), 1)), rays])
    flags = ("--rays", "rays.npy", "--all", "--fields", "ray,t,enters")
    run(binary, "cast", BRACKET, "-o", "hits.csv", *flags, folder=folder)
    ray, t, enters = np.loadtxt(folder / "hits.csv", delimiter=",", skiprows=1).T
    ours = np.bincount(ray.astype(int), np.where(enters, -t, t), len(rays)).astype(float).reshape(HEIGHT, WIDTH)
    return lengths_agree("the bracket filled with a medium", ours, 100 * solid_picture(binary, glow, folder))


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cases = [
            Case("teapot", PROJECT / "scenes/teapot.yaml"),
            # With the export's degree, both programs draw the same polynomials.
            Case("glass", PROJECT / "scenes/glass.yaml", ("--max-degree", "4")),
            Case("touching glasses", two_glasses(folder)),
            Case("tiny, far and orthographic", tiny_and_far(folder), ("--orthographic",)),
        ]
        results = [agrees(Path(sys.argv[1]).resolve(), case, folder) for case in cases]
        cameras = [
            "location <3, 5, -12> right x * image_width / image_height angle 50 look_at <0, 1, 0>",
            "sky z right -16 / 9 * x direction 1.4 * z location <9, 2, 6> look_at y rotate 20 * z",
            "orthographic location <-4, 3, -9> right 16 / 9 * x angle 70 look_at y",
        ]
        results += [patches_agree(Path(sys.argv[1]).resolve(), camera, folder) for camera in cameras]
        results += [check(Path(sys.argv[1]).resolve(), folder) for check in (section_agrees, medium_agrees)]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
