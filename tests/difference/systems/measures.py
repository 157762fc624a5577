"""Relative errors that do not depend on the units of the channels."""

import numpy as np
import scipy.optimize

from difference.systems.exact import refined_values


def beside_peak(found, truth, scale=None):
    """The largest error in any channel, over that channel's largest value in ``scale`` or the truth."""
    peaks = abs(truth if scale is None else scale).max(axis=0)
    return (abs(found - truth) / np.where(peaks > 0, peaks, peaks.max())).max()


def pointwise(found, truth):
    """The largest error at any point, over the size there, once every channel has a peak of 1."""
    peaks = abs(truth).max(axis=0)
    error, size = (abs(x / np.where(peaks > 0, peaks, 1)).max(axis=(1, 2)) for x in (found - truth, truth))
    return (error / size).max()


def of_model(where, truth, scale=None):
    """Judges a state-space model by its values, which neither side computes."""
    return lambda g: {"response": beside_peak(refined_values(g, where), truth, scale)}


def of_roots(found, truth, floor=0.0):
    """The largest relative error after pairing, or 1 for a wrong count. Below ``floor`` it is absolute."""
    if len(found) != len(truth) or not np.isfinite(found).all():
        return 1.0
    distance = abs(np.subtract.outer(found, truth)) / np.maximum(abs(truth), floor)
    return distance[scipy.optimize.linear_sum_assignment(np.sqrt(distance))].max(initial=0.0)


def decision(name, found, truth):
    """As an error too, since the families leave no close calls: one miss fails, if the peer has none."""
    return {name: float(found != truth), f"wrong {name}": bool(found != truth)}
