import numpy as np
import pytest

from chompack.arrays import maxima, offsets, ones


@pytest.mark.parametrize("sizes", [[], [3], [2, 0, 5], np.arange(8, dtype=np.int32)[::2], np.array([True, False])])
def test_offsets_are_the_running_sums(sizes):
    starts = offsets(sizes)
    assert starts.dtype == np.intp
    assert starts.tolist() == [0, *np.cumsum(sizes)]


@pytest.mark.parametrize("length", [0, 1, 9])
def test_ones_are_numpys(length):
    np.testing.assert_array_equal(ones(length), np.ones(length), strict=True)


def test_maxima_are_zero_for_a_label_without_a_positive_value():
    assert maxima(np.array([2, 0, 2, 3]), np.array([1.0, 5.0, 4.0, -1.0]), 5).tolist() == [5, 0, 4, 0, 0]
