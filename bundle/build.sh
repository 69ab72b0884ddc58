#!/usr/bin/env bash
# Rebuilds the bundled dictionaries: bundle/build.sh CORPUS [NAME...]
# Needs livedetect on the PATH, and Debian's fluidsynth and fluid-soundfont-gm. docs/development.md describes CORPUS.
set -euo pipefail
corpus=$1
shift
here=$(dirname "$0")
out=$here/../livedetect/bundled
rendered=${RENDERED:-$here/../build/rendered}
[ -d "$rendered" ] || { python "$here/render.py" "$corpus" "$rendered.partial" && mv "$rendered.partial" "$rendered"; }

fluid="FluidR3 GM sound font by Frank Wen (MIT)."
pianos="Salamander Grand Piano by Alexander Holm (CC BY 3.0); Headroom Piano by Bengt Nilsson (CC BY 4.0); \
Splendid Grand Piano by Akai (public domain); Upright Piano KW by FreePats (CC0); \
University of Iowa piano samples by Lawrence Fritts (unrestricted); $fluid"

for name in ${@:-piano instruments drums office}; do
    case $name in
    piano)
        livedetect learn "$corpus"/piano/notes/* "$rendered"/pianos/* --preset piano -o "$out/piano.ldict" \
            --set start_from= --set variation=1.2 --set rehearsal_minutes=300 --set training_steps=12000 \
            --credits "$pianos" ;;
    instruments)
        livedetect learn "$rendered"/instruments/* --preset pitched -o "$out/instruments.ldict" \
            --set start_from=piano --set rehearsal_minutes=160 --set training_steps=6000 ;;
    drums)
        livedetect learn "$corpus"/drums/hits/* "$rendered"/kits/* "$rendered/band" --preset drums -o "$out/drums.ldict" \
            --set start_from= --set variation=1.4 --set rehearsal_minutes=180 --set training_steps=8000 \
            --credits "Gogodze Phu Vol II by Karoryfer Lecolds (CC0); MuldjordKit by Lars Muldjord (CC BY 4.0); \
speech from DCASE 2016 task 2 (CC BY 3.0); classical guitar by FreePats (CC0); $fluid" ;;
    office)
        livedetect learn "$corpus/office/learn" --preset scene -o "$out/office.ldict" \
            --set start_from= --set variation=1.5 --set rehearsal_minutes=340 --set training_steps=7000 \
            --credits "DCASE 2016 task 2 by G. Lafay, E. Benetos and M. Lagrange (CC BY 3.0); \
backgrounds by gezortenplotz and alex36917 (CC BY) and stephan (public domain)." ;;
    *) echo "There is no bundled dictionary '$name'." >&2; exit 2 ;;
    esac
done
