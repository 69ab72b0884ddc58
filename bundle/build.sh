#!/usr/bin/env bash
# Rebuilds the shipped models, each from a fixed seed: bundle/build.sh CORPUS TRAINING [NAME...]
# docs/development.md says what it needs, and describes the two folders.
set -euo pipefail
corpus=$(realpath "$1")
training=$(realpath "$2")
shift 2
cd "$(dirname "$0")/.."
out=livedetect/bundled
rendered=build/rendered
[ -d "$rendered" ] || { python bundle/render.py "$rendered.partial" && mv "$rendered.partial" "$rendered"; }

fluid="FluidR3 GM sound font by Frank Wen (MIT)."
pianos="Salamander Grand Piano by Alexander Holm (CC BY 3.0); Headroom Piano by Bengt Nilsson (CC BY 4.0); \
Splendid Grand Piano by Akai (public domain); Upright Piano KW by FreePats (CC0); \
University of Iowa piano samples by Lawrence Fritts (unrestricted); $fluid"

for name in ${@:-piano instruments hits events drums office}; do
    case $name in
    piano)
        livedetect learn "$corpus"/piano/notes/* "$rendered"/pianos/* --preset piano -o "$out/piano.ldict" \
            --set start_from= --set variation=1.2 --set rehearsal_minutes=300 --set training_steps=12000 \
            --credits "$pianos" ;;
    instruments)
        livedetect learn "$rendered"/instruments/* --preset pitched -o "$out/instruments.ldict" \
            --set start_from=piano --set rehearsal_minutes=160 --set training_steps=6000 ;;
    hits | events) python -m bundle.shared "$name" "$corpus" "$training" ;;
    drums) python -m bundle.drums "$corpus" "$training" ;;
    office)
        livedetect learn "$corpus/office/learn" --preset scene -o "$out/office.ldict" \
            --set start_from= --set variation=1.5 --set rehearsal_minutes=340 --set training_steps=7000 \
            --credits "DCASE 2016 task 2 by G. Lafay, E. Benetos and M. Lagrange (CC BY 3.0); \
backgrounds by gezortenplotz and alex36917 (CC BY) and stephan (public domain)." ;;
    *) echo "There is no shipped model '$name'." >&2; exit 2 ;;
    esac
done
