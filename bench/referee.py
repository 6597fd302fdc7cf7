"""A second opinion on a solution file, from a script that shares no code with any solver.

The script is checker.py unless `--referee` names another. It is run as `SCRIPT PROBLEM SOLUTION TOLERANCE`. It prints
"DIMACS errors" and six numbers on one line, and "certificate: KIND (ERROR)" if the file proves the problem infeasible
to that tolerance.
"""

import math
import re
import sys
from dataclasses import replace

import smcp
from bench.instances import Instance
from bench.options import ACCEPTED_ERROR, GB, Options
from bench.process import execute
from bench.runs import INFEASIBLE, Run
from bench.solvers.base import Job

TIME_CAP = 900.0


def can_score(instance: Instance, options: Options) -> bool:
    """Whether there is a referee, and the problem is a sparse SDPA file whose blocks it can hold dense."""
    if not (options.referee.is_file() and instance.is_sparse_sdpa):
        return False
    try:
        return bool(instance.problem().cones.semidefinite.max(initial=0) <= options.referee_order)
    except smcp.InputError:
        return False


def scored(run: Run, job: Job) -> Run:
    """The run with the referee's error, or with a message if the referee could give none."""
    if job.solution is None or not job.solution.exists():
        return run
    options, problem = job.options, job.cache.plain(job.instance)
    command = [sys.executable, str(options.referee), str(problem), str(job.solution), str(ACCEPTED_ERROR)]
    ended = execute(command, job.folder, options.threads, TIME_CAP, options.memory_cap * GB)
    if not (errors := re.search(r"DIMACS errors(.*)", ended.stdout)):
        return replace(run, message=f"{run.message} (the referee gave no score: {ended.last_words})".strip())
    if run.status in INFEASIBLE:
        certificate = re.search(rf"certificate: {run.status} \((.*)\)", ended.stdout)
        return replace(run, referee_error=float(certificate[1]) if certificate else math.inf)
    return replace(run, referee_error=Run(run.status, errors=[float(word) for word in errors[1].split()]).error)
