"""The codes that guard a state."""

from itertools import combinations

import numpy as np
import pytest

from upramp_model import Build
from upramp_model.codes import Checked, Code
from upramp_model.guard import StateCode

HAMMING = StateCode.hamming(57)
CODES = [HAMMING, StateCode.parity(94, 2), StateCode.parity(105, 23)]


def any_state(rng, code):
    return int.from_bytes(rng.bytes(16)) % code.lost


def test_hamming_corrects_one_flip_and_finds_two(rng):
    state = any_state(rng, HAMMING)
    word = HAMMING.stored(state, 5)
    assert HAMMING.check(word, 5) == Checked(state, corrected=False, lost=False)
    for bit in range(64):
        assert HAMMING.check(word ^ 1 << bit, 5) == Checked(state, corrected=True, lost=False)
    for first, second in rng.permutation(list(combinations(range(64), 2)))[:200].tolist():
        assert HAMMING.check(word ^ 1 << first ^ 1 << second, 5).lost


@pytest.mark.parametrize("code", CODES[1:])
def test_parity_finds_one_flip(code, rng):
    word = code.stored(any_state(rng, code), 5)
    assert not code.check(word, 5).lost
    assert all(code.check(word ^ 1 << bit, 5).lost for bit in range(code.word_bits))


@pytest.mark.parametrize("code", CODES)
def test_stale_and_blank_words_are_lost(code, rng):
    state, period = any_state(rng, code), 2**code.stamp_bits - 1
    assert all(code.check(0, read).lost for read in range(period))
    passes = [not code.check(code.stored(state, 0), read).lost for read in range(period + 1)]
    assert passes == [True, *[False] * (period - 1), True]


@pytest.mark.parametrize(("state_bits", "word_bits"), [(78, 96), (94, 96), (95, 128), (126, 128)])
def test_a_word_has_at_least_two_check_bits(state_bits, word_bits):
    assert StateCode.of(Build(), state_bits).word_bits == word_bits


@pytest.mark.parametrize(
    ("data_bits", "check_bits"), [(1, 3), (4, 4), (5, 5), (26, 6), (27, 7), (56, 7), (58, 8)]
)
def test_a_hamming_code_of_any_width_is_as_short_as_can_be_and_corrects(data_bits, check_bits, rng):
    code, data = Code.hamming(data_bits), int(rng.integers(2**data_bits))
    assert code.check_bits == check_bits
    word = code.seal(data)
    assert all(code.mend(word ^ 1 << bit) == (data, True, False) for bit in range(code.word_bits))
    assert all(code.mend(word ^ 3 << bit).lost for bit in range(code.word_bits - 1))


def test_arrays_are_sealed_as_integers_are(rng):
    code, data = Code.hamming(57), rng.integers(2**57, size=50, dtype=np.uint64)
    assert code.seal(data).tolist() == [code.seal(word) for word in data.tolist()]
    assert not code.syndrome(code.seal(data)).any()
