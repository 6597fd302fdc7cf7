"""Run a command under a time cap and a memory cap, and print what it used as JSON.

    supervisor.py SECONDS BYTES COMMAND...

The command writes to the files `stdout` and `stderr`, and is killed when our standard input closes. This is a
process of its own because a child's peak memory starts from its parent's size, and the harness is large.
"""

import json
import os
import select
import signal
import sys
import threading
import time
from contextlib import suppress

POLL_SECONDS = 0.05
MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024


def resident_bytes(pid: int) -> int:
    """The process's memory now, or 0 where the system has no /proc."""
    try:
        with open(f"/proc/{pid}/statm") as statm:
            return int(statm.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0


def watch(pid: int, deadline: float, memory_cap: float) -> None:
    while (left := deadline - time.perf_counter()) > 0 and resident_bytes(pid) <= memory_cap:
        if select.select([sys.stdin], [], [], min(left, POLL_SECONDS))[0]:
            break
    os.kill(pid, signal.SIGKILL)


def main(time_cap: float, memory_cap: float, command: list[str]) -> None:
    streams = [
        (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
        (os.POSIX_SPAWN_OPEN, 1, "stdout", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644),
        (os.POSIX_SPAWN_OPEN, 2, "stderr", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644),
    ]
    started = time.perf_counter()
    pid = os.posix_spawnp(command[0], command, os.environ, file_actions=streams)
    threading.Thread(target=watch, args=(pid, started + time_cap, memory_cap), daemon=True).start()
    _, status, usage = os.wait4(pid, 0)
    seconds, peak = time.perf_counter() - started, usage.ru_maxrss * MAXRSS_UNIT
    used = {"code": os.waitstatus_to_exitcode(status), "seconds": seconds, "peak_bytes": peak}
    with suppress(BrokenPipeError):  # the harness was interrupted
        print(json.dumps(used), flush=True)
    os._exit(0)  # at once, before the watcher can signal a process id that is no longer ours


if __name__ == "__main__":
    main(float(sys.argv[1]), float(sys.argv[2]), sys.argv[3:])
