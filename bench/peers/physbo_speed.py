"""Times PHYSBO for bench/speed: a JSON job on standard input, one JSON line on standard output.

A job with `x` and `y` is a whole search of that table. Any other is the reference job of numpy_baseline.py,
timed from raw candidates to a batch or, with `prepared`, from a model whose feature map is already computed.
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
from physbo_quality import replay


def reference(job: dict) -> float:
    x = np.random.default_rng(0).standard_normal((job["candidates"], DIMENSIONS))
    head = x[:OBSERVED]
    y = np.sin(head[:, 0]) + np.cos(head[:, 1] * head[:, 2]) - 0.1 * (head**2).sum(1)
    start = time.perf_counter()
    policy = physbo.search.discrete.Policy(test_X=x, initial_data=(np.arange(OBSERVED), (y - y.mean()) / y.std()))
    policy.set_seed(0)

    # The parameters are the log of the noise's deviation, the mean, and the logs of the width and the scale.
    predictor = physbo.blm.Predictor(policy.config)
    predictor.model.prior.cov.num_dim = DIMENSIONS
    predictor.model.set_params(np.array([np.log(NOISE) / 2, 0, np.log(LENGTHSCALE), 0]))
    predictor.model.fit = lambda *args, **options: None
    common = {"score": job["score"], "num_rand_basis": FEATURES, "is_disp": False}
    policy.bayes_search(max_num_probes=0, predictor=predictor, interval=0, **common)

    if job.get("prepared"):
        start = time.perf_counter()
    picks = policy.bayes_search(max_num_probes=1, num_search_each_probe=job["batch"], interval=-1, **common)
    assert len(picks) == job["batch"]
    return time.perf_counter() - start


def search(job: dict) -> float:
    start = time.perf_counter()
    replay({**job, "seed": 0})
    return time.perf_counter() - start


def main() -> None:
    job = json.load(sys.stdin)
    with contextlib.redirect_stdout(sys.stderr):
        seconds = [(search if "x" in job else reference)(job) for _ in range(job.get("repeats", 1))]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps({"seconds": statistics.median(seconds), "peakBytes": peak}))


if __name__ == "__main__":
    main()
