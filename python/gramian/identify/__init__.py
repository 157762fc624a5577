"""Models from plant records.

`subspace`, `arx` and `impulse_response` fit discrete models to any rich record, and `validate` scores them.
`poles` and then `numerator` fit a continuous model, with standard errors, to a few planned experiments.
`step_test`, `sine_test` and `pulse_test` give gains and frequency responses without a model.
"""

from gramian.identify._estimate import Estimate
from gramian.identify._experiment import Experiment
from gramian.identify._numerator import NumeratorFit, numerator
from gramian.identify._plant_tests import PulseTest, SineTest, StepTest, pulse_test, sine_test, step_test
from gramian.identify._poles import PoleFit, poles
from gramian.identify._regression import ArxFit, ImpulseResponseFit, arx, impulse_response
from gramian.identify._subspace import SubspaceFit, subspace
from gramian.identify._validation import Validation, validate

# isort: split
# These serve the layers above and are not public.
from gramian.identify._labels import in_order_of as in_order_of
from gramian.identify._record import read_record as read_record
from gramian.identify._validation import RecordFit as RecordFit

__all__ = [
    "ArxFit",
    "Estimate",
    "Experiment",
    "ImpulseResponseFit",
    "NumeratorFit",
    "PoleFit",
    "PulseTest",
    "SineTest",
    "StepTest",
    "SubspaceFit",
    "Validation",
    "arx",
    "impulse_response",
    "numerator",
    "poles",
    "pulse_test",
    "sine_test",
    "step_test",
    "subspace",
    "validate",
]
