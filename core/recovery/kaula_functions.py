"""Kaula's inclination and eccentricity functions, by Fourier transform along the orbit.

Sums of factorials cancel badly from about degree 30 on. The transforms are as stable as the harmonics themselves.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..arrays import Matrices, Matrix, Vector
from ..harmonics import packing, synthesis

Complex: TypeAlias = NDArray[np.complex128]

_KEPLER_STEPS = 8  # of Newton's method; plenty up to an eccentricity of 0.5
_SETTLED = 1e-9  # radians of a step, which leaves less than its square


def inclination_functions(max_degree: int, inclination: float) -> Matrices:
    """The fully normalised F̄ₙₘₚ(i), as [n, m, p]; zero where m or p exceeds n."""
    functions = np.zeros((max_degree + 1,) * 3)
    for degree, waves in enumerate(inclination_waves(max_degree, inclination)):
        odd = (degree - np.arange(degree + 1))[:, None] % 2 == 1
        functions[degree, : degree + 1, : degree + 1] = np.where(odd, -waves.imag, waves.real)
    return functions


def inclination_waves(max_degree: int, inclination: float) -> list[Complex]:
    """For each degree, as [m, p], the amplitude of exp i(n − 2p)u in P̄ₙₘ exp imλ around a circle from its node.

    That is F̄ₙₘₚ where n − m is even, and −i·F̄ₙₘₚ where it is odd.
    """
    half = inclination_spectra(max_degree, inclination)
    spectra = np.concatenate([half, half[:0:-1].conj()]).T
    waves = []
    for degree in range(max_degree + 1):
        both = spectra[degree**2 : packing.count(degree), np.arange(degree, -degree - 1, -2)]
        both[1 : degree + 1] += 1j * both[degree + 1 :]
        waves.append(both[: degree + 1])
    return waves


def inclination_spectra(max_degree: int, inclination: float) -> Complex:
    """The amplitude of exp iku in each packed harmonic around a circle from its node, as [k from 0 on, harmonic]."""
    count = fft.next_fast_len(2 * max_degree + 1, real=True)
    angle = 2 * np.pi * np.arange(count) / count
    circle = np.column_stack([np.cos(angle), np.sin(angle) * np.cos(inclination), np.sin(angle) * np.sin(inclination)])
    return fft.rfft(synthesis.solid_harmonics(circle, max_degree, 1.0), axis=0, norm="forward")[: max_degree + 1]


def eccentricity_functions(degree: int, eccentricity: float, max_q: int) -> Matrix:
    """Gₙₚq(e) as [p, q + max_q]: the amplitudes of exp i(n − 2p + q)M in (a/r)ⁿ⁺¹ exp i(n − 2p)f."""
    return eccentricity_table(degree, eccentricity, max_q)[degree]


def eccentricity_table(max_degree: int, eccentricity: float, max_q: int) -> Matrices:
    """The same for every degree, as [n, p, q + max_q]. Where p exceeds n, the values mean nothing."""
    count = 2 * max_q + 16 + int(4 * (max_degree + 16) * abs(eccentricity))
    mean, n = 2 * np.pi * np.arange(count) / count, np.arange(max_degree + 1)[:, None]
    place = place_on_ellipse(eccentricity, mean)[0] * np.exp(-1j * mean)
    turns = np.exp(1j * np.outer(np.angle(place), np.arange(-max_degree, max_degree + 1)))
    waves = (turns[:, :, None] * np.exp(-1j * np.outer(mean, np.arange(-max_q, max_q + 1)))[:, None]).real
    return np.tensordot(np.abs(place) ** -(n + 1.0) / count, waves, 1)[n, max_degree + n - 2 * np.minimum(n.T, n)]


def place_on_ellipse(eccentricity: float, mean_anomaly: Vector) -> tuple[Complex, Complex]:
    """Position over a, and its derivative by the mean anomaly, with the perigee on the real axis."""
    anomaly = mean_anomaly
    for _ in range(_KEPLER_STEPS):
        change = (anomaly - eccentricity * np.sin(anomaly) - mean_anomaly) / (1 - eccentricity * np.cos(anomaly))
        anomaly = anomaly - change
        if np.abs(change).max(initial=0.0) < _SETTLED:
            break
    cosine, sine, minor = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - eccentricity**2)
    return cosine - eccentricity + 1j * minor * sine, (1j * minor * cosine - sine) / (1 - eccentricity * cosine)
