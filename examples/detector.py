"""Feeds a file to the Detector block by block, as a sound card would: detector.py DICTIONARY AUDIO."""

import sys

import soundfile

from livedetect import Detector, Dictionary

name, path = sys.argv[1:]
detector = Detector(Dictionary.load(name), soundfile.info(path).samplerate)
for block in soundfile.blocks(path, 256, always_2d=True):
    for event in detector.process(block[:, 0]):
        if event.offset is None:
            print(f"{event.onset:7.3f} s  {event.label} starts, velocity {event.velocity:.2f}")
for event in detector.flush():
    print(f"{event.offset:7.3f} s  {event.label} was still sounding")
