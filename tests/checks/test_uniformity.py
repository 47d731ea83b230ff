import numpy as np
import pytest

from hagcore.checks.uniformity import uniformity


@pytest.mark.parametrize("size", [10, 100])
def test_uniform_samples_leave_the_band_when_rejected_and_about_once_in_twenty(size):
    results = [uniformity(values) for values in np.random.default_rng(1).random((200, size))]
    rejected = [each.p_value < 0.05 for each in results]
    assert rejected == [((each.shares < each.low) | (each.shares > each.high)).any() for each in results]
    assert 2 <= sum(rejected) <= 21  # the central 99.9% of Binomial(200, 0.05)


@pytest.mark.parametrize("shape", [(2, 1), (0.4, 0.4), (3, 3)], ids=["biased", "too narrow", "too wide"])
def test_miscalibration_is_rejected(shape):
    assert uniformity(np.random.default_rng(1).beta(*shape, 100)).p_value < 0.01
