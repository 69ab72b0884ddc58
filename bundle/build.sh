#!/usr/bin/env bash
# Rebuilds the shipped models, each from a fixed seed: bundle/build.sh CORPUS TRAINING [NAME...]
# docs/development.md says what it needs, and describes the two folders.
set -euo pipefail
corpus=$(realpath "$1")
training=$(realpath "$2")
shift 2
cd "$(dirname "$0")/.."
out=livedetect/bundled
sized() { python -c "from bundle.training.sounds.library import sized; print(sized($1))"; }

for name in ${@:-piano instruments hits strokes everyday drums office common beat}; do
    case $name in
    piano | instruments) python -m bundle.notes "$name" "$corpus" "$training" ;;
    beat) python -m bundle.beat "$training" ;;
    drums | hits | strokes | everyday) python -m "bundle.$name" "$corpus" "$training" ;;
    common) python -m bundle.common ;;
    office)
        python -m livedetect learn "$corpus/office/learn" --preset scene -o "$out/office.ldict" \
            --set tracker=learned --set start_from= --set variation=1.5 \
            --set "rehearsal_minutes=$(sized 340)" --set "training_steps=$(sized 7000)" \
            --credits "DCASE 2016 task 2 by G. Lafay, E. Benetos and M. Lagrange (CC BY 3.0); \
backgrounds by gezortenplotz and alex36917 (CC BY) and stephan (public domain)." ;;
    *) echo "There is no shipped model '$name'." >&2; exit 2 ;;
    esac
done
