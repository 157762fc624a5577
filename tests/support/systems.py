"""Systems for tests: random ones, the public benchmark models, and a plain frequency response."""

import numpy as np
import scipy.io
import scipy.sparse

import gramian as gm

SLICOT_MODELS = ("build", "pde", "CDplayer", "heat-cont", "random", "iss", "beam")

# (states, inputs, outputs, C), where C is "stored", "identity", or the states that it picks.
_CTDSX_LAYOUTS = {
    "BD01104": (8, 2, 8, "identity"),
    "BD01105": (9, 3, 9, "identity"),
    "BD01106": (30, 3, 5, "stored"),
    "BD01107": (11, 3, 3, [9, 0, 10]),
    "BD01109": (55, 2, 2, "stored"),
}
CTDSX_MODELS = tuple(_CTDSX_LAYOUTS)


def random_system(rng, states, inputs=1, outputs=1, *, dt=None, complex_valued=False, feedthrough=True):
    """A stable system with dense normal entries, whose poles stay about 0.1 from the boundary."""

    def normal(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if complex_valued else 0)

    a = normal(states, states) / np.sqrt(states)
    poles = np.linalg.eigvals(a)
    a = a - (poles.real.max() + 0.1) * np.eye(states) if dt is None else 0.9 * a / abs(poles).max()
    d = normal(outputs, inputs) if feedthrough else None
    return gm.StateSpace(a, normal(states, inputs), normal(outputs, states), d, dt)


def heat_rod(states):
    """A sparse model: a rod heated at one end and measured at both. Its gain is (n, 1) / (n + 1)."""
    a = scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(states, states))
    ends = np.zeros((2, states))
    ends[0, 0] = ends[1, -1] = 1
    return gm.StateSpace(a, ends[0], ends)


def transformed(g, transform):
    """``g`` in the states z of x = transform z."""
    a, b = np.linalg.solve(transform, g.A @ transform), np.linalg.solve(transform, g.B)
    return g.replace(A=a, B=b, C=g.C @ transform)


def direct_response(g, omega):
    """The frequency response of a state-space model by one LAPACK solve per frequency."""
    g, omega = g.dense(), np.asarray(omega, float)
    points = 1j * omega if g.dt is None else np.exp(1j * omega * g.dt)
    return np.array([g.C @ np.linalg.solve(s * np.eye(g.n_states) - g.A, g.B) + g.D for s in points])


def slicot_file(data, name):
    """The variables of a model-reduction benchmark (A, B, C, hsv, w, mag), exactly as SciPy loads them."""
    return scipy.io.loadmat(data / "slicot-mor" / f"{name}.mat")


def slicot_model(data, name):
    variables = slicot_file(data, name)
    return gm.StateSpace(variables["A"], variables["B"], variables["C"])


def ctdsx_model(data, name):
    n, m, p, readout = _CTDSX_LAYOUTS[name]
    numbers = np.array((data / "slicot-ctdsx" / f"{name}.dat").read_text().replace("D", "E").split(), float)
    a, b, c = np.split(numbers, [n * n, n * (n + m)])
    c = (
        c.reshape(p, n)
        if readout == "stored"
        else np.eye(n)[slice(None) if readout == "identity" else readout]
    )
    return gm.StateSpace(a.reshape(n, n), b.reshape(n, m), c)


def column_a_model(data, name):
    """One of Skogestad's packed linear models: "cola_lvu_lin", "cola_G4u_lin" or "G4_8"."""
    variables = scipy.io.loadmat(data / "column-a" / f"{name}.mat")
    packed = variables[{"cola_lvu_lin": "Glvu", "cola_G4u_lin": "G4u", "G4_8": "G4_8"}[name]]
    n = int(packed[0, -1])
    return gm.StateSpace(packed[:n, :n], packed[:n, n:-1], packed[n:-1, :n], packed[n:-1, n:-1])
