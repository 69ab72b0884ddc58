"""Builds the models that ship in livedetect/bundled. Each has a folder, and `training` has what they all use."""
