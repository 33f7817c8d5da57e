"""Runs one PHYSBO search for bench/quality: a JSON job on standard input, the evaluated rows on standard output.

The job has the candidates `x`, their outcomes `y` (a row for each objective, more is better), a `seed`, a `score`,
and the protocol: `random` evaluations, then `steps` batches of `batch`. The model is the exact Gaussian process, or
`features` random ones, refitted every two steps, on standardised columns.
"""

import contextlib
import json
import sys

import numpy as np
import physbo


def replay(job: dict) -> list[int]:
    x = physbo.misc.centering(np.array(job["x"], dtype=float))
    y = np.array(job["y"], dtype=float).T
    if y.shape[1] == 1:
        y = y[:, 0]
        policy = physbo.search.discrete.Policy(test_X=x)
    else:
        policy = physbo.search.discrete_multi.Policy(test_X=x, num_objectives=y.shape[1])
    policy.set_seed(job["seed"])
    evaluated = []

    def simulator(rows):
        evaluated.extend(int(row) for row in rows)
        return y[rows]

    common = {"simulator": simulator, "is_disp": False}
    policy.random_search(max_num_probes=1, num_search_each_probe=job["random"], **common)
    policy.bayes_search(
        max_num_probes=job["steps"],
        num_search_each_probe=job["batch"],
        score=job["score"],
        interval=2,
        num_rand_basis=job.get("features", 0),
        **common,
    )
    return evaluated


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        found = replay(json.load(sys.stdin))
    json.dump(found, sys.stdout)
