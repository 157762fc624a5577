"""Our core behind the functions of NumPy, SciPy and python-control. For pyMOR see `gramian.backend.pymor`."""

from gramian.backend._routing import calls
from gramian.backend._switch import disable, enable, enabled

__all__ = ["calls", "disable", "enable", "enabled"]
