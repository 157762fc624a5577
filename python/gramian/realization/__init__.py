"""Models and components from sampled sequences, through the SVD of their Hankel matrices."""

from gramian.realization._components import PrincipalComponents, principal_components
from gramian.realization._denoise import hankel_denoise
from gramian.realization._partial import minimal_partial_order
from gramian.realization._realize import Realization, realize
from gramian.realization._singular_spectrum import SingularSpectrum, singular_spectrum

__all__ = [
    "PrincipalComponents",
    "Realization",
    "SingularSpectrum",
    "hankel_denoise",
    "minimal_partial_order",
    "principal_components",
    "realize",
    "singular_spectrum",
]
