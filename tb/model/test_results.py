"""The check bits of results."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from tb.support.builds import DEFAULT
from tb.support.stimulus import random_exposure
from upramp_model import fit
from upramp_model.formats import RESULT
from upramp_model.results import mend_results


def flipped(result, flips):
    return (np.array([result]).view("<u8") ^ np.array(flips, np.uint64)).view(RESULT)


def test_one_flip_is_mended_two_are_found_and_blank_memory_is_lost(rng):
    settings, cube = random_exposure(rng, DEFAULT, pixels=20, reads=9, check_bits=True)
    results = fit(cube, settings).results
    plain = fit(cube, replace(settings, check_bits=False)).results
    assert not plain["reserved"].any()
    assert all(np.array_equal(results[name], plain[name]) for name in ("slope", "nreads", "flags"))
    assert not np.any(mend_results(results))

    singles = flipped(results[0, 0], [1 << bit for bit in range(64)])
    mended, lost = mend_results(singles)
    assert (mended.all(), lost.any(), (singles == results[0, 0]).all()) == (True, False, True)
    assert mend_results(flipped(results[0, 1], [1 << a | 1 << b for a, b in combinations(range(64), 2)]))[
        1
    ].all()
    assert mend_results(np.zeros(1, RESULT))[1].all()
