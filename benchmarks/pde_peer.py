"""py-pde on the case of pde.py, in an environment of its own: python pde_peer.py START.npy OUT.npz REPEATS

It is timed on Euler steps of a tenth of a day, compiled. With 0 repeats it solves accurately instead.
"""

import sys
import time

import numpy as np
import pde

DAYS, EULER_DAYS = 50.0, 0.1
REACTIONS = {
    "s": "r / 50 - 0.1875 * s * i",
    "e": "0.1875 * s * i - e / 2",
    "i": "e / 2 - i / 15",
    "r": "0.99 * i / 15 - r / 50",
    "d": "0.01 * i / 15",
}

shares, repeats = np.load(sys.argv[1]), int(sys.argv[3])
grid = pde.UnitGrid(shares.shape[1:])
start = pde.FieldCollection([pde.ScalarField(grid, share) for share in shares])
rates = {name: f"0.5 * laplace({name}) + {reaction}" for name, reaction in REACTIONS.items()}
equations = pde.PDE(rates, bc={"derivative": 0})
seconds = []
if repeats:
    step = pde.EulerSolver(equations, backend="numba", adaptive=False).make_stepper(start, dt=EULER_DAYS)
    step(start.copy(), 0.0, EULER_DAYS)
    for _ in range(repeats):
        end, began = start.copy(), time.process_time()
        step(end, 0.0, DAYS)
        seconds.append(time.process_time() - began)
else:
    end = equations.solve(
        start, DAYS, dt=0.05, solver="runge-kutta", adaptive=False, backend="numpy", tracker=None
    )
np.savez(
    sys.argv[2], shares=end.data, seconds=seconds, evaluations=DAYS / EULER_DAYS, version=pde.__version__
)
