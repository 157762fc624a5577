"""Pictures of systems and results, drawn with Matplotlib, which is imported on first use.

Each function draws on ``ax``, or on a new pyplot figure, and returns the axes: one, or an array if it has
several panels. Nothing is shown or saved. Curves differ in dashes or width as well as in colour.
"""

from gramian.plot._design import dmc_tradeoff, sensor_profiles
from gramian.plot._interaction import characteristic_loci, interaction_angles, nyquist_array, relative_gains
from gramian.plot._reduction import hankel_singular_values, singular_values
from gramian.plot._responses import model_against_data, step_responses
from gramian.plot._runs import closed_loop, trajectories

# isort: split
# These serve the layers above and are not public.
from gramian.plot._ranges import frequencies as frequencies

__all__ = [
    "characteristic_loci",
    "closed_loop",
    "dmc_tradeoff",
    "hankel_singular_values",
    "interaction_angles",
    "model_against_data",
    "nyquist_array",
    "relative_gains",
    "sensor_profiles",
    "singular_values",
    "step_responses",
    "trajectories",
]
