#!/usr/bin/env bash
# Holds CAD files against Open CASCADE: our own parts' areas and volumes, and then rays and solids by independent judges.
# Neither the judges nor other people's files are ours to ship: REFERENCE names the folder that holds them.
#
#     cad.sh BINARY [all]
#
# With `all`, RELEASED may name an earlier binary, whose closed files must stay closed.
set -euo pipefail
binary=$1
reference=${REFERENCE:-../shared}
corpus=$reference/corpus/cad
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python3 "$(dirname "$0")/parts.py" "$binary" "$work"
python3 "$(dirname "$0")/assemblies.py" "$binary" "$work"
if [ ! -e "$reference/judge/check_cad.py" ]; then
    echo "SKIPPED: there is no judge in $reference"
    exit 0
fi

# rays FILE TOLERANCE, and solids FILE TOLERANCE
rays() {
    printf '%s: ' "$(basename "$1")"
    python3 "$reference/judge/check_cad.py" "$1" --tolerance "$2" --seed "${seed:-1}" -- \
        "$binary" cast "$1" --tolerance "$2" --quiet --rays '{rays}' -o '{hits}'
}
solids() {
    printf '%s: ' "$(basename "$1")"
    python3 "$reference/judge/check_solid.py" "$1" --tolerance "$2" --seed "${seed:-1}" -- "$binary"
}

# Files by many writers, and files made to be misread, against what is known of them.
python3 "$reference/judge/check_facts.py" "$reference/cases/reading" -- "$binary"
# Two of the facts are Open CASCADE's mistakes, as docs/cad.md shows, and there our own values must hold instead.
wild=$reference/corpus/wild
python3 "$reference/judge/check_facts.py" "$wild" -- "$binary" >"$work/facts" || true
cat "$work/facts"
sed -E 's/^[0-9]+ of [0-9]+ files are right$/end/; s/(area 11894)\.[0-9]+/\1/' "$work/facts" | diff - <(
    printf '%s\n' 'afem-uniform_wing.stp.gz: solids 1, not 0' 'nyevikingp-2463.STEP.gz: area 11894, not 11987.91' end
)
python3 "$(dirname "$0")/volumes.py" "$binary" "$wild"/{afem-uniform_wing.stp.gz,nyevikingp-2463.STEP.gz}

for file in "$work"/{fillets.step,loft_faces.igs} "$corpus"/{power_jack.step,dm1-id-214.stp}; do
    rays "$file" 1e-4
    solids "$file" 1e-4
done
rays "$corpus/m6_screw.step.gz" 1e-6
"$binary" export "$corpus/power_jack.step" --tolerance 1e-3 -o "$work/jack.inc" --quiet
printf 'POV-Ray: '
python3 "$reference/judge/check_cad.py" "$corpus/power_jack.step" --tolerance 1e-3 --allow 0.002 -- \
    python3 "$reference/judge/pov_cast.py" "$work/jack.inc" '{rays}' '{hits}'
[ "${2:-}" = all ] || exit 0

# names CONDITION: the corpus's files whose facts meet it.
names() {
    python3 -c "import json; print(*(name for name, facts in json.load(open('$corpus/facts.json')).items() if $1))"
}
for seed in 1 2 3; do
    for name in $(names True); do rays "$corpus/$name" 1e-4; done
    for name in nist_ftc_06.stp moving_jaw.step.gz m6_screw.step.gz; do rays "$corpus/$name" 1e-6; done
    for name in $(names "facts['solids']") rounded_cube.iges ../truth/dtorus.bpt; do solids "$corpus/$name" 1e-4; done
    solids tests/model/cases/pillow.bpt 1e-4
    solids "$corpus/nist_ftc_06.stp" 1e-6
done

mapfile -t files < <(python3 -c "
import json
for name, facts in json.load(open('$wild/facts.json')).items():
    'exit' in facts or print('$wild/' + name)")
python3 "$(dirname "$0")/volumes.py" "$binary" ${RELEASED:+--released "$RELEASED"} "${files[@]}"
# The judge is wrong about these two, as docs/cad.md shows.
mapfile -t files < <(printf '%s\n' "${files[@]}" | grep -v -e 777_200LR_Onshape -e wing_thick_TE1)
python3 "$(dirname "$0")/wild_rays.py" "$binary" "$reference" "${files[@]}"
