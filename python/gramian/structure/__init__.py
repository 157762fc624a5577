"""Control-structure design by SVD: scaling, sensors, inputs, pairing, interaction and predictive control.

The methods share their leading parameters:

g
    A gain matrix (outputs, inputs), a stack of them (..., outputs, inputs), or a system. A stack is worked on
    at once, and its leading axes lead in the result.
omega
    For a system, the frequency or frequencies to work at, in radians per unit of time; by default its
    steady-state gain is used. For a stack, the frequencies that its matrices belong to.
outputs, inputs
    Names for the rows and columns; by default the system's own. Every result has ``.outputs``, ``.inputs``
    and ``.omega``, and prints as a table.

Whatever is given for each signal may be a dict by name; those that it leaves out keep the default.

Every result but the relative gain array and the least condition number depends on units, so scale first.
The methods are those of Mounce (1990), chapters 6 to 8.
"""

from gramian.structure._angles import LauAngles, RowAngles, lau_angles, row_angles
from gramian.structure._closed_loop import ClosedLoop, simulate_dmc
from gramian.structure._conditioning import Conditioning, conditioning
from gramian.structure._controller import DynamicMatrixController
from gramian.structure._dominance import IMCMeasure, NyquistArray, imc_measure, nyquist_array
from gramian.structure._dynamic_matrix import ComponentTable, DynamicMatrix, dynamic_matrix
from gramian.structure._equilibration import equilibrate, minimize_condition, scale_geometrically
from gramian.structure._inputs import InputRanking, ModalInputSelection, modal_input_selection, rank_inputs
from gramian.structure._loci import CharacteristicLoci, characteristic_loci
from gramian.structure._named import NamedArray
from gramian.structure._pairing import Pairing, pairing
from gramian.structure._rga import rga
from gramian.structure._scaling import Scaling, scale_by_reference, scale_by_significance, scale_physically
from gramian.structure._sensors import (
    InferentialError,
    SensorLocation,
    SensorRanking,
    inferential_error,
    rank_sensors,
    sensor_location,
)

# isort: split
# These serve the layers above and are not public.
from gramian.structure._gains import Gains as Gains
from gramian.structure._gains import Pairs as Pairs
from gramian.structure._gains import as_gains as as_gains
from gramian.structure._gains import in_order as in_order
from gramian.structure._rga import RGA_TITLE as RGA_TITLE

__all__ = [
    "CharacteristicLoci",
    "ClosedLoop",
    "ComponentTable",
    "Conditioning",
    "DynamicMatrix",
    "DynamicMatrixController",
    "IMCMeasure",
    "InferentialError",
    "InputRanking",
    "LauAngles",
    "ModalInputSelection",
    "NamedArray",
    "NyquistArray",
    "Pairing",
    "RowAngles",
    "Scaling",
    "SensorLocation",
    "SensorRanking",
    "characteristic_loci",
    "conditioning",
    "dynamic_matrix",
    "equilibrate",
    "imc_measure",
    "inferential_error",
    "lau_angles",
    "minimize_condition",
    "modal_input_selection",
    "nyquist_array",
    "pairing",
    "rank_inputs",
    "rank_sensors",
    "rga",
    "row_angles",
    "scale_by_reference",
    "scale_by_significance",
    "scale_geometrically",
    "scale_physically",
    "sensor_location",
    "simulate_dmc",
]
