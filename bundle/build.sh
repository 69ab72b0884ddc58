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
recorded() { python -m bundle.record "$name" "$corpus" "$training" python -m "$@"; }

for name in ${@:-piano instruments hits strokes everyday drums office common beat}; do
    case $name in
    piano | instruments) recorded bundle.notes "$name" "$corpus" "$training" ;;
    beat) recorded bundle.beat "$training" ;;
    drums | hits | strokes | everyday) recorded "bundle.$name" "$corpus" "$training" ;;
    common) recorded bundle.common ;;
    office)
        python -m bundle.office "$corpus" "$training"
        recorded livedetect learn "$corpus/office/learn" build/office --preset scene --no-examples \
            -o "$out/office.ldict" \
            --set tracker=learned --set start_from= --set variation=1.5 \
            --set "rehearsal_minutes=$(sized 340)" --set "training_steps=$(sized 7000)" \
            --credits "DCASE 2016 task 2 by G. Lafay, E. Benetos and M. Lagrange (CC BY 3.0); \
backgrounds by gezortenplotz and alex36917 (CC BY) and stephan (public domain); \
$(python -c "from bundle.training.sounds.library import PLACES_CREDITS; print(PLACES_CREDITS)")" ;;
    *) echo "There is no shipped model '$name'." >&2; exit 2 ;;
    esac
done
