"""Independent references for the columns: the balances stage by stage, and Skogestad's files."""

import numpy as np
import scipy.io


def column_rates(state, reflux, boilup, *, volatility, feed, feed_stage, nominal_reflux, distillate):
    """The LV column in conservation form, with a feed of 1 kmol/min."""
    *x, holdup = state.reshape(len(feed), -1)
    x = np.vstack([x, 1 - np.sum(x, axis=0)]).T
    top = len(holdup) - 1
    total, amounts = np.zeros_like(holdup), np.zeros_like(x)

    def stream(flow, fractions, source=None, target=None):
        for stage, sign in ((source, -1), (target, 1)):
            if stage is not None:
                total[stage] += sign * flow
                amounts[stage] += sign * flow * np.asarray(fractions)

    for stage in range(top):
        stream(boilup, volatility * x[stage] / np.dot(volatility, x[stage]), stage, stage + 1)
    for tray in range(1, top):
        stream(nominal_reflux + (tray < feed_stage) + (holdup[tray] - 0.5) / 0.063, x[tray], tray, tray - 1)
    stream(reflux, x[top], top, top - 1)
    stream(1.0, feed, target=feed_stage - 1)
    stream(distillate + 10 * (holdup[top] - 0.5), x[top], source=top)
    stream(1 - distillate + 10 * (holdup[0] - 0.5), x[0], source=0)
    fractions = (amounts - x * total[:, None]) / holdup[:, None]
    return np.concatenate([fractions.T[:-1].ravel(), total])


def stored_system(data, file, name):
    """[[A, B], [C, D]] out of one of Skogestad's packed matrices."""
    return scipy.io.loadmat(data / "column-a" / file)[name][:-1, :-1].astype(float)


def system_matrix(g):
    return np.block([[g.A, g.B], [g.C, g.D]])
