"""Times PHYSBO for bench/speed: a JSON job on standard input, one JSON line on standard output.

A job with `x` and `y` is a whole search of that table. Any other is the reference job of numpy_baseline.py,
timed from a prepared model to a batch, so PHYSBO's feature map is not counted.
"""

import contextlib
import json
import resource
import statistics
import sys
import time

import numpy as np
import physbo

from numpy_baseline import DIMENSIONS, FEATURES, LENGTHSCALE, NOISE, OBSERVED


def reference(job: dict) -> float:
    x = np.random.default_rng(0).standard_normal((job["candidates"], DIMENSIONS))
    head = x[:OBSERVED]
    y = np.sin(head[:, 0]) + np.cos(head[:, 1] * head[:, 2]) - 0.1 * (head**2).sum(1)
    policy = physbo.search.discrete.Policy(test_X=x, initial_data=(np.arange(OBSERVED), (y - y.mean()) / y.std()))
    policy.set_seed(0)

    # The parameters are the log of the noise's deviation, the mean, and the logs of the width and the scale.
    predictor = physbo.blm.Predictor(policy.config)
    predictor.model.prior.cov.num_dim = DIMENSIONS
    predictor.model.set_params(np.array([np.log(NOISE) / 2, 0, np.log(LENGTHSCALE), 0]))
    predictor.model.fit = lambda *args, **options: None
    common = {"score": job["score"], "num_rand_basis": FEATURES, "is_disp": False}
    policy.bayes_search(max_num_probes=0, predictor=predictor, interval=0, **common)

    start = time.perf_counter()
    picks = policy.bayes_search(max_num_probes=1, num_search_each_probe=job["batch"], interval=-1, **common)
    assert len(picks) == job["batch"]
    return time.perf_counter() - start


def search(job: dict) -> float:
    y = np.array(job["y"], dtype=float).T
    start = time.perf_counter()
    x = physbo.misc.centering(np.array(job["x"], dtype=float))
    if y.shape[1] == 1:
        y = y[:, 0]
        policy = physbo.search.discrete.Policy(test_X=x)
    else:
        policy = physbo.search.discrete_multi.Policy(test_X=x, num_objectives=y.shape[1])
    policy.set_seed(0)
    common = {"simulator": lambda rows: y[rows], "is_disp": False}
    policy.random_search(max_num_probes=1, num_search_each_probe=job["random"], **common)
    policy.bayes_search(
        max_num_probes=job["steps"],
        num_search_each_probe=job["batch"],
        score=job["score"],
        interval=2,
        num_rand_basis=job.get("features", 0),
        **common,
    )
    return time.perf_counter() - start


def main() -> None:
    job = json.load(sys.stdin)
    with contextlib.redirect_stdout(sys.stderr):
        seconds = [(search if "x" in job else reference)(job) for _ in range(job.get("repeats", 1))]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps({"seconds": statistics.median(seconds), "peakBytes": peak}))


if __name__ == "__main__":
    main()
