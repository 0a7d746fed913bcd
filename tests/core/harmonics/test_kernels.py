import numba
import numpy as np
import pytest

from support.assembly import harmonic_kernels, least_width, vector_products

KERNELS = harmonic_kernels()


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.__name__)
def test_a_harmonic_kernel_multiplies_in_the_vector_units(kernel):
    assert sum(width >= least_width() for width in vector_products(kernel, KERNELS[kernel])) >= 3


def test_a_loop_that_cannot_be_vectorised_is_seen_as_such():
    @numba.njit
    def horner(values):
        total = 0.0
        for value in values:
            total = total * value + 1.0
        return total

    assert not vector_products(horner, (np.ones(3),))
