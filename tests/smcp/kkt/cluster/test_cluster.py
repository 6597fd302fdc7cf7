"""Solves on a real cluster: two worker processes on the loopback interface, which all the tests share."""

import gc
import json
import os
import signal
import socket
import sys
import threading
import time
from unittest.mock import patch

import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from smcp.cli import main

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

from smcp.kkt.cluster import clients, connection, scope  # noqa: E402

MEMORY_LIMIT = 340e6
SMALL = smcp.generators.max_cut(n=12)


def eventually(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


@pytest.fixture(scope="module")
def shared_client():
    with patch.dict(os.environ), clients.local(2, threads=1, memory_limit=MEMORY_LIMIT) as client:
        yield client


@pytest.fixture
def client(shared_client):
    """Every test also checks that nothing is left on the cluster, without help from the garbage collector."""
    shared_client.wait_for_workers(2, timeout=120)
    gc.disable()
    try:
        yield shared_client
        eventually(lambda: not shared_client.futures and not shared_client.cluster.scheduler.tasks)
    finally:
        gc.enable()
    eventually(lambda: not any(shared_client.run(lambda dask_worker: len(dask_worker.data)).values()))


@pytest.fixture
def file(tmp_path):
    smcp.write(SMALL, tmp_path / "small.dat-s")
    return str(tmp_path / "small.dat-s")


def during(name, action, call=1):
    """Act once the call with this number to that method of the connection has returned."""
    original, calls = getattr(connection.Cluster, name), []

    def method(*arguments):
        result = original(*arguments)
        calls.append(None)
        if len(calls) == call:
            action()
        return result

    return patch.object(connection.Cluster, name, method)


@pytest.mark.parametrize("kkt", ["cholesky", "qr"])
def test_the_same_answer_as_the_local_solver(client, random_program, kkt):
    program = random_program("lqsc", equalities=2, rank=3)
    local, found = (smcp.coneqp(*program.arguments, method="chordal", kkt=kkt, client=c) for c in (None, client))
    assert (found.status, found.kkt) == ("optimal", f"distributed {kkt}")
    assert program.error(found) < 1e-7
    assert found.primal_objective == pytest.approx(local.primal_objective, rel=1e-7)
    np.testing.assert_allclose(found.x, local.x, atol=1e-5)


def test_phase_one_shares_the_cluster_with_the_barrier_method(client):
    problem, phases = smcp.generators.band(n=8, m=2, w=1, centred=False), []
    settings = {"method": "barrier", "kkt": "cholesky", "max_iterations": 2}
    with patch("smcp.kkt.cholesky.CholeskySolver.__init__", side_effect=AssertionError):
        found = smcp.solve(problem, client=client, callback=lambda step: phases.append(step.phase), **settings)
    assert any(phases)
    assert found.dimacs == pytest.approx(smcp.solve(problem, **settings).dimacs, rel=1e-6, abs=1e-9)


def test_a_schur_complement_larger_than_a_worker_may_hold(client):
    """Minimising c'x over the unit ball has a dense Schur complement, and takes few iterations."""
    m, workers = 6600, client.nthreads()
    assert 8 * m**2 > MEMORY_LIMIT
    c, G, h = np.random.default_rng(0).normal(size=m), -sparse.eye_array(m + 1, m, k=-1), np.eye(m + 1, 1).ravel()
    result = smcp.conelp(c, G, h, {"q": [m + 1]}, kkt="cholesky", tol=1e-2, client=client)
    assert (result.status, result.kkt) == ("optimal", "distributed cholesky")
    assert result.primal_objective == pytest.approx(-linalg.norm(c), rel=1e-2)
    assert client.nthreads() == workers, "a worker was restarted"


@pytest.mark.parametrize("kkt", ["cholesky", "qr"])
def test_what_the_workers_cannot_hold_is_refused(client, kkt):
    m = 12_000
    G, h = sparse.vstack([np.ones((1, m)), -sparse.eye_array(m)]), np.ones(m + 1)
    with (
        patch("smcp.kkt.registry.ANALYSIS_SECONDS", np.inf),
        pytest.raises(smcp.InputError, match=r"needs .* on each of the cluster's 2 workers, and there is room for 145"),
    ):
        smcp.conelp(np.ones(m), G, h, kkt=kkt, presolve=False, client=client)


def test_a_sparse_system_stays_on_this_machine(client):
    G, h = sparse.vstack([sparse.eye_array(3000), -sparse.eye_array(3000)]), np.ones(6000)
    result = smcp.conelp(np.ones(3000), G, h, client=client)
    assert (result.status, result.kkt) == ("optimal", "sparse")


@pytest.mark.parametrize(("kkt", "call"), [("cholesky", 9), ("qr", 4)], ids=["cholesky", "qr"])
def test_a_worker_killed_during_a_solve(client, kkt, call):
    """It dies with tasks in flight, and is the first worker, which holds data under either method."""
    address, process = min(client.run(os.getpid).items())
    with during("submit", lambda: os.kill(process, signal.SIGKILL), call):
        result = smcp.solve(SMALL, kkt=kkt, tol=1e-3, client=client)
    assert address not in client.nthreads()
    assert (result.status, result.kkt) == ("optimal", f"distributed {kkt}")
    assert result.primal_objective == pytest.approx(smcp.solve(SMALL).primal_objective, rel=2e-3)


def test_a_worker_that_joins_is_used_from_the_next_iteration(client):
    """The solve is shown only one of the workers at first."""
    of, hidden, counts = connection.Workers.of, {max(client.nthreads())}, []

    def shown(identity):
        return of({"workers": {name: each for name, each in identity["workers"].items() if name not in hidden}})

    def watch(progress):
        if progress.iteration:
            counts.append(len(scope.current.get().tenant.solver.data))
            hidden.clear()

    with patch.object(connection.Workers, "of", shown):
        found = smcp.solve(SMALL, max_iterations=2, callback=watch, client=client)
    assert counts == [1, 2]
    assert found.dimacs == pytest.approx(smcp.solve(SMALL, max_iterations=2).dimacs, rel=1e-6, abs=1e-9)


@pytest.fixture
def occupy(client):
    """A function that keeps the workers' threads busy until the test ends."""
    event, futures = distributed.Event(client=client), []
    yield lambda: futures.extend(client.submit(event.wait, 120, workers=[w], pure=False) for w in client.nthreads())
    event.set()
    assert all(client.gather(futures)), "the solve waited for the workers"
    futures.clear()


def test_the_time_limit_ends_a_wait(client, occupy):
    occupy()
    assert smcp.solve(SMALL, time_limit=0.5, client=client).status == "time_limit"
    assert smcp.solve(SMALL, time_limit=0, client=client).status == "time_limit"


def test_ctrl_c_ends_a_wait(client, occupy):
    def interrupt_soon(progress):
        if progress.iteration == 1:
            occupy()
            threading.Timer(0.5, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT)).start()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = smcp.solve(SMALL, callback=interrupt_soon, client=client)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (result.status, result.iterations) == ("interrupted", 1)


def test_a_lost_scheduler_ends_with_the_best_iterate(client):
    own = clients.remote(client.scheduler.address)
    result = smcp.solve(SMALL, callback=lambda progress: progress.iteration == 1 and own.close(), client=own)
    assert (result.status, result.iterations) == ("numerical_error", 1)
    assert result.message.startswith("the cluster failed: the client is closed")
    assert max(result.dimacs) < max(smcp.solve(SMALL, max_iterations=0).dimacs) / 2
    with pytest.raises(smcp.InputError, match="cannot be used: the client is closed"):
        smcp.solve(SMALL, client=own)


def test_a_cluster_without_workers(monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_SECONDS", 0.1)
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=scheduler
        ) as c,
        clients.remote(c.scheduler_address) as client,
        pytest.raises(smcp.InputError, match="it has no workers"),
    ):
        smcp.solve(SMALL, client=client)


def test_workers_that_cannot_import_smcp(client):
    name = connection.__name__
    client.run(lambda: sys.modules.update({"hidden": sys.modules[name], name: None}))
    try:
        with pytest.raises(smcp.InputError, match="must be able to import smcp"):
            smcp.solve(SMALL, client=client)
    finally:
        client.run(lambda: sys.modules.update({name: sys.modules.pop("hidden")}))


def test_settings_that_exclude_a_cluster(client):
    for settings in ({"kkt": "sparse"}, {"method": "conversion"}):
        with pytest.raises(smcp.InputError, match="cannot be given with a cluster"):
            smcp.solve(SMALL, client=client, **settings)
    with pytest.raises(smcp.InputError, match=r"client must be a distributed\.Client, not 'here'"):
        smcp.solve(SMALL, client="here")
    with pytest.raises(smcp.InputError, match="kktsolver and client"):
        smcp.conelp([1.0], [[-1.0]], [0.0], kktsolver=print, client=client)


def test_local_workers_listen_on_loopback_only_and_leave_ctrl_c_to_the_solve(client):
    workers = list(map(psutil.Process, client.run(os.getpid).values()))
    sockets = [each for process in (psutil.Process(), *workers) for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert all(client.run(lambda: signal.getsignal(signal.SIGINT) == signal.SIG_IGN).values())


@pytest.mark.parametrize("flag", ["--scheduler", "--workers"])
def test_the_command_line(client, file, capsys, flag):
    value, before = client.scheduler.address if flag == "--scheduler" else "1", psutil.Process().children()
    with patch.dict(os.environ):
        assert main(["solve", file, flag, value, "--tol", "2e-2", "--json", "--quiet"]) == 0
    printed, warned = capsys.readouterr()
    assert (json.loads(printed)["kkt"], warned) == ("distributed cholesky", "")
    assert json.loads(printed)["primal_objective"] == pytest.approx(smcp.solve(SMALL).primal_objective, rel=2e-2)
    assert psutil.Process().children() == before


@pytest.mark.parametrize("silent", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler(file, capsys, monkeypatch, silent):
    monkeypatch.setattr(clients, "CONNECT_SECONDS", 0.5)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if silent:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        assert main(["solve", file, "--scheduler", address]) == 2
    assert capsys.readouterr().err == f"smcp: error: no Dask scheduler answers at {address} within 0.5 seconds\n"


def test_a_worker_or_a_web_server_is_no_scheduler(client, file, capsys):
    def answer():
        with own.accept()[0] as peer:
            peer.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            done.wait()

    done = threading.Event()
    with socket.create_server(("127.0.0.1", 0)) as own:
        threading.Thread(target=answer, daemon=True).start()
        for address in (min(client.nthreads()), f"127.0.0.1:{own.getsockname()[1]}"):
            assert main(["solve", file, "--scheduler", address]) == 2
            assert capsys.readouterr().err.endswith(f"'{address}': something else answers there\n")
        done.set()


def test_more_workers_than_fit_in_memory_are_not_started(file, capsys, monkeypatch):
    monkeypatch.setattr(clients, "available_bytes", lambda: 8e7)
    monkeypatch.delattr(clients, "LocalCluster")
    assert main(["solve", file, "--workers", "2"]) == 2
    assert capsys.readouterr().err == "smcp: error: each worker needs 150 MB and would have 40 MB\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--workers 0", "workers must be a positive integer"),
        ("--workers 1 --scheduler nonsense://", "not allowed with"),
        ("--workers 1 --kkt sparse", "cannot be given with a cluster"),
        ("--scheduler nonsense://", "cannot connect to the scheduler"),
    ],
)
def test_bad_flags(file, capsys, words, cause):
    assert main(["solve", file, *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_the_extra_is_named_when_dask_is_missing(file, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, clients.__name__)
    monkeypatch.delattr("smcp.kkt.cluster.clients")
    assert main(["solve", file, "--workers", "1"]) == 2
    assert "install the extra 'distributed'" in capsys.readouterr().err


def test_a_cluster_rules_no_method_out(client):
    problem = smcp.generators.max_cut(n=500)
    found = smcp.solve(problem, client=client)
    assert (found.status, found.method) == ("optimal", "low-rank")
    assert found.x.tolist() == smcp.solve(problem).x.tolist()


BATCH = [smcp.generators.band(n=40, m=4, w=2, seed=seed) for seed in range(40)]


def values(results):
    return [(result.status, pytest.approx(result.primal_objective, rel=1e-9)) for result in results]


def test_a_batch_is_shared_among_the_workers(client):
    with patch("smcp.driver.solver.solve_with", side_effect=AssertionError):
        found = smcp.solve_many(BATCH, client=client)
    assert values(found) == values(smcp.solve_many(BATCH))
    assert found[7].completion() == pytest.approx(smcp.solve(BATCH[7]).completion())


def test_a_batch_survives_a_lost_worker(client):
    from smcp.driver.batches.cluster import Tasks

    victim, collect, killed = next(iter(client.run(os.getpid).values())), Tasks.collect, []

    def kill_and_collect(tasks, future):
        if not killed:
            killed.append(os.kill(victim, signal.SIGKILL))
        collect(tasks, future)

    with patch.object(Tasks, "collect", kill_and_collect):
        found = smcp.solve_many(BATCH, client=client)
    assert killed
    assert values(found) == values(smcp.solve_many(BATCH))
