"""Other methods on our test recordings: python -m benchmarks.peers [nearest] [bnd] [nmfmatch] [basic_pitch]

Each gets the settings that are best for the test itself, which livedetect does not.
"""
