"""What a controller expects of the outputs if it makes no further move."""

from typing import NamedTuple

import numpy as np

from gramian._common import Array
from gramian.structure._step_model import StepModel, continued


class Prediction(NamedTuple):
    """The ``outputs`` at this sample and the next ones, one to a row. The last goes on at the ``slope``."""

    outputs: Array
    slope: Array
    started: bool = False

    @classmethod
    def at_rest(cls, outputs: int) -> "Prediction":
        return cls(np.zeros((1, outputs)), np.zeros(outputs))

    def after(self, model: StepModel, change: Array) -> "Prediction":
        """With the response to a ``change`` in the model's inputs now."""
        count, rise = max(len(self.outputs), len(model.responses)), model.slopes @ change
        response = (model.responses.reshape(-1, len(change)) @ change).reshape(-1, len(rise))
        outputs = continued(self.outputs, self.slope, count) + continued(response, rise, count)
        return Prediction(outputs, self.slope + rise, self.started)

    def corrected(self, measured: Array, drift: Array) -> "Prediction":
        """Shifted to meet the measurement, and tilted by the share ``drift`` of that shift each sample."""
        surprise = measured - self.outputs[0]
        if not (self.started and drift.any()):  # one measurement shows no trend
            return Prediction(self.outputs + surprise, self.slope, started=True)
        tilt = drift * surprise
        outputs = self.outputs + surprise + np.outer(np.arange(len(self.outputs)), tilt)
        return Prediction(outputs, self.slope + tilt, started=True)

    def ahead(self, count: int) -> Array:
        """The outputs at the next ``count`` samples."""
        return continued(self.outputs, self.slope, count + 1)[1:]

    def next_sample(self) -> "Prediction":
        outputs = np.concatenate([self.outputs[1:], [self.outputs[-1] + self.slope]])
        return Prediction(outputs, self.slope, self.started)
