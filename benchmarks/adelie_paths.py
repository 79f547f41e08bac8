"""adelie's paths on the files that ``peers.in_a_process`` writes. Prints each one's seconds."""

import time
from pathlib import Path

import adelie
import numpy as np
from threadpoolctl import threadpool_limits

y, lambdas, groups = map(np.fromfile, ["y", "lambdas", "groups"])
X = np.ascontiguousarray(np.fromfile("X").reshape(-1, len(y)).T)
starts = np.unique(groups, return_index=True)[1]
samples = [np.array(line.split(), int) for line in Path("samples").read_text().splitlines()]


def fit(rows):
    Z = X[rows]
    Z -= Z.mean(axis=0)
    Z /= np.sqrt(np.einsum("ij,ij->j", Z, Z) / len(Z))
    options = {"groups": starts, "lmda_path": lambdas, "early_exit": False, "progress_bar": False}
    return adelie.grpnet(np.asfortranarray(Z), adelie.glm.gaussian(y[rows]), **options).betas


with threadpool_limits(1), Path("active").open("wb") as active:
    fit(samples[0])
    for rows in samples:
        start = time.perf_counter()
        betas = fit(rows)
        print(time.perf_counter() - start)
        active.write((betas.toarray() != 0).tobytes())
