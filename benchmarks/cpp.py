"""The C++ library beside the Python package, compiled with -O3 -march=native."""

import numpy as np
from numpy.testing import assert_array_equal

from fmk._runtime.threads import thread_count
from tests.cpp import bridge

from .report import print_machine, print_table
from .tasks import compare
from .workloads import WORKLOADS, P

if __name__ == "__main__":
    print_machine()
    cpp, work = bridge.build(), WORKLOADS["tall"]
    X = work.curves()
    params = {"n_clusters": work.k, "p": P, "algorithm": "lloyd", "n_init": work.n_init}
    params |= {"random_state": 0, "n_threads": thread_count(None)}
    ours, python = bridge.fit(cpp, X, **params), work.model().fit(X)
    assert_array_equal(ours.labels(), python.labels_)
    few = X[:1000]
    rows, singles = few.reshape(len(few), -1), np.split(few, len(few))
    races = [
        compare(
            "fit, tall", lambda: bridge.fit(cpp, X, **params), "Python", lambda: python.fit(X), 5
        ),
        compare(
            "predict, 1,000 curves one by one",
            lambda: ours.predict_one_by_one(rows),
            "Python",
            lambda: list(map(python.predict, singles)),
            rounds=5,
            repeats=5,
        ),
    ]
    print_table(["task", "seconds in C++", "yardstick", "seconds", "ratio"], races)
