"""The catalog's data sets, each read once for all the tests of a process. A trace cannot be changed."""

from functools import cache

import datasets

loaded, training_of = cache(datasets.load), cache(datasets.load_training)
