import ctypes
import math
import os
import struct
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

import smcp
from smcp.runtime import memory

V1, V2 = "sys/fs/cgroup/memory/{}memory.limit_in_bytes", "sys/fs/cgroup/{}memory.max"
SYSTEMS = {
    "a job": {"proc/self/cgroup": "0::/slurm/job\n", V2.format("slurm/job/"): "5000000\n", V2.format("slurm/"): "max"},
    "a limit further up": {"proc/self/cgroup": "0::/a/b\n", V2.format("a/b/"): "max\n", V2.format("a/"): "5000000\n"},
    "version 1": {"proc/self/cgroup": "5:cpu:/\n4:memory:/a:b\n0::/\n", V1.format("a:b/"): "5000000\n"},
    "a container": {"proc/self/cgroup": "4:memory:/docker/unseen\n", V1.format(""): "5000000\n"},
    "no /proc": {V2.format(""): "5000000\n"},
}


@pytest.fixture(params=SYSTEMS)
def limited(request, tmp_path, monkeypatch):
    for name, content in SYSTEMS[request.param].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(memory, "ROOT", tmp_path)


@pytest.mark.usefixtures("limited")
def test_a_solve_respects_its_control_group():
    with pytest.raises(smcp.InputError, match=r"need \d+ MB and there is 5 MB; try"):
        smcp.solve(smcp.generators.band(n=400, m=2, w=1), method="symmetric")


def test_a_limit_on_the_address_space_counts(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (5_000_000, resource.RLIM_INFINITY))
    assert memory.available_bytes() == 5e6


@pytest.mark.parametrize(("succeeds", "expected"), [(1, 12 * 2**30), (0, math.inf)])
def test_windows_is_asked_for_its_memory(monkeypatch, tmp_path, succeeds, expected):
    def status(pointer):
        """MEMORYSTATUSEX has 64 bytes: its length, the load, the physical memory, what is free of it, and five more."""
        assert ctypes.string_at(pointer, 4) == struct.pack("=I", 64)
        ctypes.memmove(pointer, struct.pack("=II7Q", 64, 50, 12 * 2**30, *range(1, 7)), 64)
        return succeeds

    libraries = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
    with monkeypatch.context() as windows:
        windows.setattr(memory, "ROOT", tmp_path)
        windows.setattr(ctypes, "windll", libraries, raising=False)
        windows.delattr(os, "sysconf", raising=False)
        windows.setattr(sys, "platform", "win32")
        found = memory.available_bytes()
    assert found == expected


def test_workers_get_a_finite_share_where_the_memory_is_unknown(monkeypatch):
    pytest.importorskip("distributed")
    from smcp.kkt.cluster import clients

    cluster = MagicMock()
    monkeypatch.setattr(clients, "available_bytes", lambda: math.inf)
    monkeypatch.setattr(clients, "LocalCluster", cluster)
    monkeypatch.setattr(clients, "Client", MagicMock())
    with clients.local(2):
        assert cluster.call_args.kwargs["memory_limit"] == clients.MEMORY_LIMIT / 2 < math.inf
