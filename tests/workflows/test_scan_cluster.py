import json
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from drake_cli import InputError, load, scan
from drake_cli._workflows.scanning import cluster, model_files
from scan_tools import NBE, numbers, wait_for

distributed = pytest.importorskip("distributed")
config = pytest.importorskip("dask.config")

MODEL = """
    from pathlib import Path
    from helper import UNIT

    gDM = 2

    def sv(s, mDM, g=1.0):
        if mDM == 7:
            raise ValueError("unlucky")
        return g**2 * UNIT * float((Path(__file__).parent / "data" / "table.dat").read_text())
"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path_factory):
    """A client, and the processes of two workers that run in a directory of their own."""
    folder = tmp_path_factory.mktemp("node")
    contact = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(program, *words):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *words, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", contact)
        options = "--scheduler-file", contact, "--nthreads", "1", "--no-nanny", "--local-directory", folder
        workers = [start("worker", *options) for _ in range(2)]
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("\n}"))
        address = json.loads(contact.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, workers, folder


def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(dask, drake, write, monkeypatch):
    client, workers, folder = dask
    write("m/m.py", MODEL)
    write("m/helper.py", "UNIT = 1e-9")
    write("m/data/table.dat", "3")
    options = {"grid": {"mDM": "lin:1:60:60"}, "fit": "g"}
    serial = scan("m/m.py", None, NBE, jobs=1, **options)
    assert serial.counts == {"ok": 59, "failed": 1, "pending": 0}

    def sabotage(done, total):
        if done == 1:
            os.rename("m", "away")  # from here on, the workers can only use what they were sent
        if done == 20:
            workers[0].kill()

    sizes, collect = [], cluster._Dispatcher._collect

    def spy(self, future):
        sizes.append((len(self._in_flight), len(self._in_flight[future])))
        return collect(self, future)

    monkeypatch.setattr(cluster._Dispatcher, "_collect", spy)
    monkeypatch.setattr(cluster, "_BATCHES_A_THREAD", 2)  # or this small scan is all submitted at once
    remote = scan("m/m.py", None, NBE, client=client, progress=sabotage, **options)
    assert numbers(remote) == numbers(serial)
    assert workers[0].wait(60) == -9
    assert max(in_flight for in_flight, _ in sizes) <= 4
    assert max(batch for _, batch in sizes) > 1
    assert len(list(folder.glob("**/drake-*"))) <= 1  # only the killed worker has left its copy

    os.rename("away", "m")
    words = "scan", "m/m.py", "--grid", "mDM=5", "--fit", "g", "--solvers", "nBE", "--out", "s.h5"
    assert drake(*words, "--scheduler", client.scheduler.address).status == 0
    assert load("s.h5").fitted.value[0] == serial.fitted.value[4]

    monkeypatch.setattr(cluster, "__version__", "0.0")
    with pytest.raises(InputError, match=r"workers need drake-cli 0\.0"):
        scan("WIMP", grid={"mDM": [1]}, client=client)

    monkeypatch.setattr(cluster, "_PYTHON", "3.0")
    with pytest.raises(InputError, match=r"workers need Python 3\.0, as here, but one has 3\.1"):
        scan("WIMP", grid={"mDM": [1]}, client=client)


def test_no_bytecode_is_sent_since_it_would_crash_another_python():
    call = cluster._remote_call("release", "no such scan")
    function, *arguments = pickle.loads(pickle.dumps(call))  # unlike cloudpickle, this refuses code
    assert function(*arguments) is None


@contextmanager
def local_cluster(folder, **options):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        distributed.LocalCluster(local_directory=folder, silence_logs=100, **loopback, **options) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


def test_an_adaptive_cluster_is_asked_to_grow(tmp_path, write):
    """The one worker is held up while the scheduler is asked how many it would like."""
    gate = tmp_path / "gate"
    source = f"""
        import os, time

        sv = 2e-9
        while os.getpid() != {os.getpid()} and not os.path.exists({str(gate)!r}):
            time.sleep(0.01)
    """
    write("m/m.py", source)
    with local_cluster(tmp_path, n_workers=1, threads_per_worker=1, processes=False) as client:
        with ThreadPoolExecutor() as threads:
            running = threads.submit(scan, "m/m.py", None, NBE, grid={"mDM": "lin:1:80:80"}, client=client)
            try:
                wait_for(lambda: client.sync(client.scheduler.adaptive_target) >= 4)
            finally:
                gate.touch()
        assert running.result().counts["ok"] == 80


def test_only_the_point_that_kills_dask_workers_is_a_crash(tmp_path, write):
    source = """
        import os, time

        gDM = 2

        def sv(s, mDM):
            if mDM == 3:
                os.kill(os.getppid(), 9)  # the Dask worker of this test, as a lack of memory would
                time.sleep(60)
            return 2e-9
    """
    write("m/m.py", source)
    few_deaths = {"distributed.scheduler.allowed-failures": 0}
    with config.set(few_deaths), local_cluster(tmp_path, n_workers=1, threads_per_worker=2) as client:
        result = scan("m/m.py", None, NBE, grid={"mDM": [1, 2, 3, 4, 5, 6, 7]}, client=client)
    assert result.cause.tolist() == ["", "", "crash", "", "", "", ""]


def test_what_is_sent(write, tmp_path, monkeypatch):
    for name in "m.py", "data/t.dat", ".git/config", ".token", "env/pyvenv.cfg", "__pycache__/m.pyc", "s.h5":
        write(name, "x")
    write("large.dat", "x" * 99)
    monkeypatch.setattr(model_files, "MAX_SENT_BYTES", 50)
    files, [notice] = model_files.files_to_send(tmp_path / "m.py", [tmp_path / "s.h5"])
    assert sorted(files) == ["data/t.dat", "m.py"]
    assert "leaves out large.dat" in notice


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"drake-cli\[cluster\]"):
        scan("WIMP", grid={"mDM": [1]}, client=object())


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1", "127.0.0.1:port"])
def test_a_malformed_address_is_refused_at_once(address):
    with pytest.raises(InputError, match="Expected an address"):
        scan("WIMP", grid={"mDM": [1]}, client=address)
