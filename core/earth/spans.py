"""Stretches of time that fit together without sharing an instant."""

from ..arrays import Mask
from .time import Time


def is_within(time: Time, start: Time, end: Time) -> Mask:
    """From `start` up to, not including, `end`."""
    return (time - start >= 0) & (time - end < 0)
