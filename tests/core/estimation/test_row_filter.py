from functools import partial

import numpy as np
import pytest
from scipy import linalg, signal

from arcstack.core.estimation.condensation import slepian
from arcstack.core.estimation.noise import BandedNoise
from arcstack.core.estimation.row_filter import STRETCH, RowFilter


@pytest.mark.parametrize(("series", "epochs", "size"), [(3, 277, 90), (3, 513, 768), (1, 300, 7), (2, 258, 1000)])
@pytest.mark.parametrize("band", [None, 0.3])
def test_the_fused_steps_equal_each_in_turn(series, epochs, size, band):
    random, count = np.random.default_rng(0), series * epochs
    noise = BandedNoise.from_covariance(np.vstack([np.full(count, 3.0), random.uniform(-0.1, 0.1, (10, count))]))
    taps, sigma = random.normal(size=(series, 6)), random.uniform(1, 2, count)
    sigma[5] = np.inf
    rows = random.normal(size=(count, 41))[:, 4:]

    white = linalg.solve_banded((10, 0), noise.factor, rows).reshape(epochs, series, -1)
    white = np.stack([signal.lfilter(taps[k], 1.0, white[:, k], axis=0) for k in range(series)], axis=1)
    white = (white / sigma.reshape(epochs, series, 1)).reshape(epochs, -1)
    if band:
        white = np.vstack(
            [slepian(band, len(part)) @ part for part in np.split(white, range(STRETCH, epochs, STRETCH))]
        )

    fused = RowFilter(noise.factor, taps, sigma, partial(slepian, band) if band else None)
    found = np.vstack(list(fused.whiten(rows[start : start + size] for start in range(0, count, size))))
    np.testing.assert_allclose(found, white.reshape(-1, 37), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "noise", [RowFilter(np.ones((1, 9))), RowFilter(sigma=np.ones(9)), RowFilter(taps=np.ones((3, 1)))]
)
def test_rows_that_the_model_is_not_for_are_refused(noise):
    with pytest.raises(ValueError, match="whole epochs"):
        list(noise.whiten([np.ones((10, 2))]))
