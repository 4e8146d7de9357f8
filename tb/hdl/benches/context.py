"""What pytest tells a bench: the build and the seed."""

import json
import os
import zlib

import numpy as np

from upramp_model import Build

BUILD = Build(**json.loads(os.environ["UPRAMP_BUILD"]))
SEED = int(os.environ["UPRAMP_BENCH_SEED"])


def generator(name):
    """Each test has its own stream, so that one can be run alone."""
    return np.random.default_rng([SEED, zlib.crc32(name.encode())])
