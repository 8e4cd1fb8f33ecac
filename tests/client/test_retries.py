import socket
import time

import pytest

import sketch_oracle
from tests.harness.client import constant


@pytest.fixture
def behind(faulty, shop):
    with sketch_oracle.Client(faulty.url, timeout=20) as client:
        yield client.collection(shop.name)


def test_samples_whose_reply_is_lost_count_once(faulty, behind, shop):
    faulty.faults += ["lose", "lose"]
    behind.add_observations([{"id": "tea", "samples": [1, 2]}])
    faulty.faults += ["lose"]
    behind.load(b"item,value\ntea,3\n", mode="append")
    assert not faulty.faults
    assert shop.item("tea").sample_count == 3


def test_a_delete_whose_reply_is_lost_is_not_repeated(faulty, behind, shop):
    shop.register_items([constant("tea", 1)])
    faulty.faults += ["lose"]
    with pytest.raises(sketch_oracle.ConnectionLost):
        behind.delete(["tea"])
    assert len(faulty.seen) == 1


def test_it_waits_as_long_as_retry_after_says(faulty, behind):
    faulty.faults += [1]
    began = time.monotonic()
    assert behind.value([]).value == 0
    assert time.monotonic() - began >= 1


def test_a_query_is_not_retried_past_its_timeout(faulty, behind):
    faulty.faults += [25]
    with pytest.raises(sketch_oracle.Overloaded):
        behind.value([])
    assert len(faulty.seen) == 1


def test_retries_run_out_and_a_refusal_gets_none(faulty, shop):
    faulty.faults += [0] * 3
    with sketch_oracle.Client(faulty.url, retries=2) as client:
        with pytest.raises(sketch_oracle.Overloaded):
            client.collection(shop.name).value([])
        with pytest.raises(sketch_oracle.UnknownItem):
            client.collection(shop.name).value(["nobody"])
    assert len(faulty.seen) == 4


def test_a_service_that_never_answers_times_out():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with (
            sketch_oracle.Client(url, timeout=0.3) as client,
            pytest.raises((sketch_oracle.Timeout, sketch_oracle.Unreachable)),
        ):
            client.collection("shop").best_set(1)
