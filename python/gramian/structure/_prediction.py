"""What a controller expects of the outputs if it makes no further move."""

from dataclasses import dataclass, replace

import numpy as np

from gramian._common import Array
from gramian.structure._step_model import StepModel, continued


@dataclass(frozen=True, eq=False)
class Prediction:
    """The ``outputs`` at this sample and the next ones, one to a row. The last goes on at the ``slope``."""

    outputs: Array
    slope: Array
    started: bool = False

    @classmethod
    def at_rest(cls, outputs: int) -> "Prediction":
        return cls(np.zeros((1, outputs)), np.zeros(outputs))

    def after(self, model: StepModel, change: Array) -> "Prediction":
        """With the response to a ``change`` in the model's inputs now."""
        if not change.any():
            return self
        count, rise = max(len(self.outputs), len(model.responses)), model.slopes @ change
        response = np.tensordot(model.responses, change, axes=1)
        outputs = continued(self.outputs, self.slope, count) + continued(response, rise, count)
        return replace(self, outputs=outputs, slope=self.slope + rise)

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
        return replace(self, outputs=self.outputs[1:] if len(self.outputs) > 1 else self.outputs + self.slope)
