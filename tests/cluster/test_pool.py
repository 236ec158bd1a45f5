import gc
import logging

import pytest

from fairsweep.cluster.pool import Cluster
from support import Plane


@pytest.mark.parametrize(("error", "is_reported"), [(TimeoutError, False), (KeyError, True)])
def test_a_wait_that_runs_out_as_the_cluster_closes_is_not_reported(
    caplog, monkeypatch, error, is_reported
):
    monkeypatch.setattr(logging.getLogger("asyncio"), "disabled", False)  # `main` disables it
    with Cluster(workers=1)._started(Plane()) as connection:
        wait = connection.client.loop.asyncio_loop.create_future()
    wait.set_exception(error)
    del wait
    gc.collect()
    assert ("never retrieved" in caplog.text) == is_reported
