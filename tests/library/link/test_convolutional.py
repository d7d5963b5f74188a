from itertools import combinations

import numpy as np
import pytest

from ecgpress.link import convolutional


def messages(length):
    return (np.arange(2**length)[:, None] >> np.arange(length) & 1).astype(np.uint8)


def test_the_code_is_the_convolution_with_generators_753_and_561():
    message = np.random.default_rng(1).integers(0, 2, 100, np.uint8)
    coded = convolutional.encode(message)
    for offset, taps in enumerate(("111101011", "101110001")):
        assert np.array_equal(coded[offset::2], np.convolve(message, list(map(int, taps))) % 2)


def test_its_free_distance_is_12_with_11_paths():
    weights = [convolutional.encode(message).sum() for message in messages(14)[1::2]]
    assert (min(weights), weights.count(12)) == (12, 11)


def test_five_wrong_bits_are_corrected_even_towards_the_nearest_other_word_and_seven_are_not():
    message = np.random.default_rng(2).integers(0, 2, 60, np.uint8)
    change = np.zeros(60, np.uint8)
    change[20:30] = min(messages(10)[1::2], key=lambda m: convolutional.encode(m).sum())
    coded, differing = convolutional.encode(message), np.flatnonzero(convolutional.encode(change))
    assert len(differing) == 12
    for wrong in combinations(differing, 5):
        assert np.array_equal(convolutional.decode(coded ^ np.isin(range(136), wrong)), message)
    beyond = coded ^ np.isin(range(136), differing[:7])
    assert np.array_equal(convolutional.decode(beyond), message ^ change)


@pytest.mark.parametrize("length", [1, 24, 300])
def test_any_five_wrong_bits_are_corrected(length):
    rng = np.random.default_rng(length)
    for _ in range(300):
        message = rng.integers(0, 2, length, np.uint8)
        received = convolutional.encode(message)
        received[
            (rng.integers(len(received)) + rng.choice(18, 5, replace=False)) % len(received)
        ] ^= 1
        assert np.array_equal(convolutional.decode(received), message)


def test_the_decoder_finds_the_nearest_word_however_many_bits_are_wrong():
    words = np.array([convolutional.encode(message) for message in messages(9)])
    for received in np.random.default_rng(3).integers(0, 2, (200, words.shape[1]), np.uint8):
        found = convolutional.encode(convolutional.decode(received))
        assert (found != received).sum() == (words != received).sum(axis=1).min()
