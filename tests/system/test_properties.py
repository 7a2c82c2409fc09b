"""Laws that hold for any board, on seeded random ones."""

import functools

import numpy as np
import pytest

from random_boards import mirrored, random_board, scaled, split, swapped
from solving import distance, solve

CASES = [(0, False), (1, True), (2, True), (5, False)]
# A fixed modal sum, because the default follows the thinnest layer.
DENSE = ("--solver", "dense", "--modes", "32")


@functools.cache
def dense(seed, lossy):
    return solve(random_board(seed, lossy), *DENSE).s


@pytest.mark.parametrize(("seed", "lossy"), CASES)
def test_reciprocity_and_power(seed, lossy):
    s = dense(seed, lossy)
    assert distance(s, s.transpose(0, 2, 1)) < 1e-10
    gains = np.linalg.svd(s, compute_uv=False)
    if lossy:
        assert gains.max() < 1 + 1e-9
        assert gains.min() < 1 - 1e-4
    else:
        assert distance(gains, 1) < 1e-10


@pytest.mark.parametrize(("seed", "lossy"), CASES)
@pytest.mark.parametrize("change", [mirrored, swapped, scaled, split])
def test_invariance(seed, lossy, change):
    changed = solve(change(random_board(seed, lossy)), *DENSE).s
    assert distance(changed, dense(seed, lossy)) < 1e-7


@pytest.mark.parametrize(("seed", "lossy"), CASES)
def test_fft_equals_dense(seed, lossy):
    result = solve(random_board(seed, lossy), "--solver", "fft", "--modes", "32")
    assert "dense" not in result.messages
    assert distance(result.s, dense(seed, lossy)) < 1e-9
