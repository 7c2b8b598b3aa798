import pytest

import benchmarks
from tests.studies import write_plugin, write_walk

HOSTILE = '=<img src=x onerror="alert(1)"></script>_a|b&{c}$%#\\ ../é'


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    """A study with every kind of row and page, and with names that try to be markup."""
    folder = tmp_path_factory.mktemp("Ada Private")
    plugins = [
        write_plugin(folder / "odd.py", "return self.ls.step(epoch) if self.count % 5 else None", name=HOSTILE),
        write_plugin(folder / "bad.py", f"raise ValueError({HOSTILE!r} + ' in ' + repr(__file__))"),
    ]
    sets = [write_walk(folder / "walk", name=HOSTILE), "sim-ftm-house", "sim-gps-drive"]
    algorithms = ["ls", "nearest-ap", "strongest-ap", "bayes-grid", "ekf-fixed:sigma_m=0.5|2|20", *plugins]
    return benchmarks.run(sets, algorithms, out=folder / "results", to_s=100)
