import os

import pytest

from smcp.runtime import control_groups, cores, parallel

V2 = "sys/fs/cgroup/{}cpu.max"


def version_1(folder, quota):
    return {f"sys/fs/cgroup/{folder}/cpu.cfs_quota_us": quota, f"sys/fs/cgroup/{folder}/cpu.cfs_period_us": "100000\n"}


SYSTEMS = {
    "nothing to read": ({}, 8),
    "no quota": ({"proc/self/cgroup": "0::/\n", V2.format(""): "max 100000\n"}, 8),
    "a job": ({"proc/self/cgroup": "0::/slurm/job\n", V2.format("slurm/job/"): "300000 100000\n"}, 3),
    "further up": ({"proc/self/cgroup": "0::/a/b\n", V2.format("a/b/"): "40 10\n", V2.format("a/"): "20 10\n"}, 2),
    "another's quota": ({"proc/self/cgroup": "0::/a\n", V2.format("a/"): "max 10\n", V2.format("b/"): "20 10\n"}, 8),
    "part of a core": ({"proc/self/cgroup": "0::/\n", V2.format(""): "10000 100000\n"}, 1),
    "above the affinity": ({"proc/self/cgroup": "0::/\n", V2.format(""): "6400000 100000\n"}, 8),
    "nonsense": ({"proc/self/cgroup": "0::/\n", V2.format(""): "5 0\n"}, 8),
    "version 1": ({"proc/self/cgroup": "5:cpuset:/\n4:cpu,cpuacct:/a\n", **version_1("cpu,cpuacct/a", "250000")}, 3),
    "version 1 without": ({"proc/self/cgroup": "4:cpu:/\n", **version_1("cpu", "-1\n")}, 8),
    "a container": ({"proc/self/cgroup": "4:cpuacct,cpu:/docker/unseen\n", **version_1("cpu", "200000\n")}, 2),
    "no /proc": ({V2.format(""): "100000 100000\n"}, 1),
}


@pytest.fixture
def system(tmp_path, monkeypatch):
    def write(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content)

    monkeypatch.setattr(cores, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    return write


@pytest.mark.parametrize(("files", "expected"), SYSTEMS.values(), ids=SYSTEMS)
def test_the_least_of_the_affinity_and_the_quotas(system, files, expected):
    system(files)
    assert cores.available_cores() == expected


def test_a_solve_with_one_core_has_no_partner(system):
    system({V2.format(""): "100000 100000\n"})
    with parallel.team(4):
        assert not parallel.splits(1.0)


def test_a_new_quota_is_seen_in_the_next_second(system, monkeypatch):
    seen = []
    for now, quota in [(0.1, 2), (0.9, 3), (1.1, 3)]:
        monkeypatch.setattr(control_groups.time, "monotonic", lambda now=now: now)
        system({V2.format(""): f"{quota} 1\n"})
        seen.append(cores.available_cores())
    assert seen == [2, 2, 3]
