import pytest

from support import Plane


@pytest.fixture
def awkward(run):
    """net_value = x - y, with labels that a spreadsheet or a browser would run, and holes."""
    labels = {"=1+1": {"y": 0}, "<script>alert(1)</script>": {"y": 1.5}, "ü $a$": {"y": 999}}
    sweep = {
        "model": Plane(),
        "description": "</title><img src=x onerror=alert(2)>",
        "axes": {"x": [-999, -1, 1, 2, 3], "term": [1, 2]},
        "cases": {"kind": labels},
    }
    with pytest.warns(UserWarning, match="failed|invalid"):
        return run(sweep)
