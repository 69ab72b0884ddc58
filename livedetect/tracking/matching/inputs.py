"""The comparing network's inputs, in their stored order. `comparison` works them out, and scales each to about ±1."""

from livedetect.tracking.layout import InputLayout
from livedetect.tracking.matching.patches import CLASS_FACTS, SIZE
from livedetect.tracking.matching.rows import COARSE

# A class has several maps, each with a value for every cell of the patch.
_maps = InputLayout()
MAP_MODEL_ERROR = _maps.add()  # of the decomposition onto all classes,
MAP_ERROR_WITHOUT = _maps.add()  # and onto all but this one
MAP_PATCH = _maps.add()
MAP_DEVIATION = _maps.add()  # of the class's examples
MAP_RISE = _maps.add()  # over the background
MAP_RIVAL_ERROR = _maps.add()  # against the best other class's nearest example,
MAP_NEAREST_ERROR = _maps.add()  # against this class's,
MAP_MEAN_ERROR = _maps.add()  # and against the mean of that one's cluster
MAPS = _maps.size

# A class's facts are single numbers.
_facts = InputLayout()
NEAREST_ERROR_USUAL = _facts.add()  # the nearest example's error, measured by how strokes usually vary,
NEAREST_ERROR_KIT = _facts.add()  # and by how this kit's do too
MEAN_ERROR_USUAL = _facts.add()  # the same two, of its cluster's mean
MEAN_ERROR_KIT = _facts.add()
NEAREST_DISTANCE = _facts.add()
TYPICAL_DISTANCE = _facts.add()  # in the mean over the class's examples
MEAN_DISTANCE = _facts.add()  # to the cluster's mean
WITH_MARGINS = (NEAREST_ERROR_KIT, MEAN_ERROR_KIT, NEAREST_DISTANCE, MEAN_DISTANCE)
MARGINS = _facts.add(len(WITH_MARGINS))  # by which each of those beats the best rival's
ACTIVATION = _facts.add()
GAIN = _facts.add()  # that fits the nearest example
COST = _facts.add()  # of the decomposition,
COST_WITHOUT = _facts.add()  # and how much higher it is without this class
LEVEL_AGAINST_LATELY = _facts.add()  # against the loudest of the last strokes
OF_CLASS = _facts.add(CLASS_FACTS)  # `patches.ClassFacts` lists these
FACTS = _facts.size

# The context is the same for every class.
_context = InputLayout()
COARSE_PATCH = _context.add(SIZE // 2)
COARSE_BACKGROUND = _context.add(SIZE // 2)
RECENT_BEFORE = _context.add(COARSE)  # the quick running mean just before the onset,
RECENT_LONG_BEFORE = _context.add(COARSE)  # and some time before it
USUAL_BEFORE = _context.add(COARSE)  # the slow one
AGE = _context.add()
BELOW_REFERENCE = _context.add()
SINCE_LAST = _context.add()  # candidate
RECENT_COUNT = _context.add()  # of candidates
RECENT_DISTANCE = _context.add()  # from those to their nearest examples, in the mean,
LEAST_DISTANCE = _context.add()  # and at best
LAST_PEAK = _context.add()  # the last candidate's, over this one's
CLASS_COUNT = _context.add()
PROBABILITY = _context.add()  # that it is an onset at all
OVERLAP = _context.add()  # how far the patch reaches into the next candidate
CONTEXT = _context.size
