import csv
import os
import signal
import subprocess
import sys
import time

import pytest
from gmpy2 import mpq

from exactmdp import Design, chart, sweep
from exactmdp.analysis import sweep as sweeping

GRID = "--n 4:8:2,15 --theta0 0.05,0.1 --theta-star 0.3 --gamma 1/4,0.1 --theta 0.3,0.5 --alpha 0.1"


def rows(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def test_a_sweep_is_tidy_and_exact(cli):
    assert cli(f"sweep {GRID} -o s.csv").err == "128 new rows in s.csv\n"
    for row in rows("s.csv"):
        made = chart(Design(row["n"], row["theta0"], row["theta_star"], row["gamma"], row["alpha"]))
        theta = row["theta"], row["theta0"]
        values = made.false_alarm(), made.power(), made.power(theta), made.allocation(theta)
        expected = dict(zip(("false_alarm", "system_false_alarm", "power", "allocation"), values, strict=True))
        assert mpq(row["lower"]) == mpq(row["upper"]) == expected[row["quantity"]]


def test_an_interrupted_sweep_resumes(tmp_path, monkeypatch):
    grid, calls, real = ([4, 6], ["0.05", "0.1", "0.2"], ["0.3"]), [], sweeping._evaluate

    def interrupted_once(*task):
        calls.append(task)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(*task)

    sweep(tmp_path / "whole.csv", *grid)
    monkeypatch.setattr(sweeping, "_evaluate", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path / "s.csv", *grid)
    assert len(rows(tmp_path / "s.csv")) == 16
    assert sweep(tmp_path / "s.csv", *grid) == 8 and len(calls) == 4
    assert (tmp_path / "s.csv").read_text() == (tmp_path / "whole.csv").read_text()


def test_another_file_is_never_overwritten(cli, tmp_path):
    (tmp_path / "s.csv").write_text("my,data\n1,2\n")
    assert cli(f"sweep {GRID} -o s.csv").code == 2 and (tmp_path / "s.csv").read_text() == "my,data\n1,2\n"


def test_a_size_that_cannot_fit_is_refused_before_any_work(cli, tmp_path):
    ran = cli("sweep --n 10,5000 --theta0 0.1 --theta-star 0.2 -o s.csv")
    assert ran.code == 2 and "an estimated" in ran.err and not (tmp_path / "s.csv").exists()


def assert_same_as_serial(cli, tmp_path, how):
    (tmp_path / "mine.py").write_text("def coin(state):\n    return '1/3', '2/3'\n")
    for name, policy in (("default", ""), ("own", "--model mine.py --policy coin")):
        assert (
            cli(f"sweep {GRID} {policy} -o {name}1.csv").code
            == cli(f"sweep {GRID} {policy} -o {name}2.csv {how}").code
            == 0
        )
        assert rows(f"{name}1.csv") == rows(f"{name}2.csv")
    claims = "".join(f"10,0.1,0.15,{theta},allocation,0.600\n" for theta in ("0.3", "0.9"))
    (tmp_path / "c.csv").write_text("n,theta0,theta_star,theta,quantity,printed\n" + claims)
    assert cli(f"audit c.csv --format json {how}").json == cli("audit c.csv --format json").json


def test_local_processes(cli, tmp_path):
    assert_same_as_serial(cli, tmp_path, "--jobs 2")


def test_a_dask_cluster_on_loopback(cli, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the `dask` extra")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        assert_same_as_serial(cli, tmp_path, f"--scheduler {cluster.scheduler_address}")


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_stops_the_workers_and_keeps_the_rows(tmp_path, interruptible):
    words = ["sweep", "--n", "6,230,240", "--theta0", "0.05", "--theta-star", "0.1", "--jobs", "2", "-o", "s.csv"]
    process = subprocess.Popen(
        [sys.executable, "-m", "exactmdp", *words],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    while not (tmp_path / "s.csv").exists() and process.poll() is None:
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    message = process.communicate()[1]  # it returns only when the workers have closed standard error too
    assert process.returncode == 130 and "Traceback" not in message
    assert {row["n"] for row in rows(tmp_path / "s.csv")} == {"6"}
