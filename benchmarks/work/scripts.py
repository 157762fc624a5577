"""What a user of python-control or pyMOR would write. Nothing here knows of gramian."""

from typing import Any


def control_study(g: tuple[Any, ...], order: int) -> tuple[Any, ...]:
    """Look at a model's Gramian, Hankel singular values and H2 norm, and reduce it."""
    import control

    system = control.ss(*g)
    control.gram(system, "c")
    control.hsvd(system)
    control.norm(system, 2, print_warning=False)
    reduced = control.balred(system, order)
    return reduced.A, reduced.B, reduced.C, reduced.D


def pymor_reduction(g: tuple[Any, ...], order: int, **model_options: Any) -> tuple[Any, ...]:
    """Balanced truncation, with pyMOR's own choice of solvers unless the options name others."""
    from pymor.core.logger import set_log_levels
    from pymor.models.iosys import LTIModel
    from pymor.reductors.bt import BTReductor

    set_log_levels({"pymor": "ERROR"})
    a, b, c, d = g
    reduced = BTReductor(LTIModel.from_matrices(a, b, c, **model_options)).reduce(order, projection="sr")
    return *reduced.to_matrices()[:3], d
