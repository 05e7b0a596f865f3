#!/usr/bin/env python3
"""Run the judge check_cad.py at 1,000 rays on sloppy files, some of which Open CASCADE cannot read as they are.

    wild_rays.py BINARY REFERENCE FILE.gz...

We read each file itself. Open CASCADE gets a copy with its syntax put right, and without the faces that have no
extent. REFERENCE is the folder that holds the judge. Exits 1 if any file has a fault.
"""

import gzip
import importlib
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from OCP.BRep import BRep_Builder
from OCP.Standard import Standard_ConstructionError
from OCP.TopAbs import TopAbs_FACE
from OCP.TopoDS import TopoDS_Compound


def tidied(text: str) -> str:
    """Without junk before a STEP file's first word, and with an IGES file's fields in their columns."""
    if (start := text.find("ISO-10303-21;")) >= 0:
        return text[start:]
    cards = []
    for card in text.splitlines():
        if len(card) < 80 and re.search(r"\dP +\d+$", card):
            card = card[:-16].ljust(64) + card[-16:]
        if card[72:73] == "P" and card[64] in ",;":
            card = re.sub(r"\s", "", card[:65]).ljust(64) + " " + card[65:]
        cards.append(card.ljust(79) + "1" if card[72:].strip() == "T" else card)
    return "\n".join(cards) + "\n"


def main() -> None:
    binary, reference, *files = sys.argv[1:]
    sys.path.insert(0, f"{reference}/judge")
    cad: Any = importlib.import_module("cad")
    judge: Any = importlib.import_module("check_cad")

    def read(path: str) -> Any:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / Path(path).stem
            copy.write_text(tidied(gzip.decompress(Path(path).read_bytes()).decode("latin-1")), "latin-1")
            shape = cad.read(str(copy))
        faces, kept = list(cad.below(shape, TopAbs_FACE)), []
        for face in faces:
            with suppress(Standard_ConstructionError):
                cad.bounds(face, tight=True)
                kept.append(face)
        if len(kept) == len(faces):
            return shape
        whole, builder = TopoDS_Compound(), BRep_Builder()
        builder.MakeCompound(whole)
        for face in kept:
            builder.Add(whole, face)
        return whole

    judge.read, wrong = read, []
    for file in files:
        print(f"{Path(file).name}: ", end="", flush=True)
        cast = [binary, "cast", file, "--tolerance", "1e-4", "--quiet", "--rays", "{rays}", "-o", "{hits}"]
        sys.argv = ["check_cad.py", file, "--tolerance", "1e-4", "--rays", "1000", "--", *cast]
        try:
            judge.main()
        except SystemExit as end:
            if end.code:
                print(end.code if isinstance(end.code, str) else "FAULT", flush=True)
                wrong.append(Path(file).name)
    print(f"{len(files) - len(wrong)} of {len(files)} files have no fault", *wrong)
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
