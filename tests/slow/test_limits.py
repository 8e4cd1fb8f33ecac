"""Each limit at ten times its size. `python -m benchmarks.limits` times the refusals."""

import sys
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from benchmarks.harness import oversized
from benchmarks.harness.processes import Serve

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps another process's memory")


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("limits"), max_backlog=oversized.BACKLOG) as service:
        oversized.prepare(service)
        yield service


@pytest.mark.parametrize("name", oversized.CASES)
def test_it_is_refused_while_others_are_answered(capped, name):
    case = oversized.CASES[name]
    with ThreadPoolExecutor(1) as thread:
        refusal = thread.submit(oversized.send, capped, case, case.chunks())
        while wait([refusal], 0.1).not_done:
            assert oversized.ask(capped) == 7
    status, document = refusal.result()
    assert (status, case.cause in document["detail"]) == (case.status, True), document
    counts = capped.http.get(oversized.PATH).json()["items"]
    assert counts == {"ready": 1000, "pending": 0, "failed": 0}
