#!/usr/bin/env bash
# Builds the wheel, installs it into a fresh environment, and tests it there, with the viewer's page.
set -euo pipefail
project=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

ruff check python tests
ruff format --check python tests

# pyo3 turns on other features of the dependencies, so the library is built again: lightly optimized, to save minutes.
maturin build --quiet --release --out "$work" --config profile.release.package.implicitize.opt-level=1
python3 -m venv "$work/fresh"
"$work/fresh/bin/pip" install --quiet --no-compile "$work"/implicitize-*.whl --requirement python/tests/requirements.txt
export PATH="$work/fresh/bin:$PATH"
mypy python/implicitize benches/{python_rays,viewer_frames}.py

cd "$work"
python -m mypy.stubtest implicitize
pytest --quiet "$project/python/tests" "$project/tests/browser"

# CadQuery and build123d need different releases of Open CASCADE.
python3 -m venv cadquery
cadquery/bin/pip install --quiet --no-compile implicitize-*.whl --requirement "$project/tests/cadquery/requirements.txt"
cadquery/bin/pytest --quiet "$project/tests/cadquery"
