"""Prints basic-pitch's notes for some thresholds, as JSON. It runs in basic-pitch's own environment."""

import json
import sys
from itertools import product

from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
from basic_pitch.inference import Model, run_inference
from basic_pitch.note_creation import model_output_to_notes

ONSET_THRESHOLDS = (0.4, 0.5, 0.6, 0.7, 0.8)
FRAME_THRESHOLDS = (0.3, 0.45)
LEAST_FRAMES = (5, 11)

model = Model(build_icassp_2022_model_path(FilenameSuffix.onnx))
outputs = [run_inference(path, model) for path in sys.argv[1:]]
trials = []
for onset, frame, least, melodia in product(ONSET_THRESHOLDS, FRAME_THRESHOLDS, LEAST_FRAMES, (True, False)):
    options = {"min_note_len": least, "include_pitch_bends": False, "melodia_trick": melodia}
    notes = [model_output_to_notes(output, onset, frame, **options)[1] for output in outputs]
    trials.append([[(float(note[0]), float(note[1]), int(note[2])) for note in own] for own in notes])
print(json.dumps(trials))
