"""The arguments that several subcommands share."""

import argparse
import os
from dataclasses import fields
from typing import Any

from smcp.errors import InputError
from smcp.settings import CHOICES, Settings

READABLE = "an SDPA, CBF, SeDuMi or SDPT3 file, compressed or not"


def add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=READABLE)
    parser.add_argument("--json", action="store_true", help="print one JSON object in place of the text")


def add_verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--verify", action="store_true", help="prove bounds on the exact optimal value, or prove a certificate"
    )


def add_plot(parser: argparse.ArgumentParser, subject: str) -> None:
    parser.add_argument("--plot", metavar="IMAGE", help=f"draw {subject} in a .png, .pdf or .svg file")


def add_plan(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("the plan")
    add_choice(
        group,
        "method",
        "by estimated work (auto); the self-dual method with sparse blocks chordal, "
        "with all blocks dense (symmetric), or with sparse blocks split into their cliques (conversion); "
        "X = V V' (low-rank); operator splitting; or the feasible-start barrier method",
    )
    add_choice(group, "kkt", "factor the Schur complement (cholesky), its square root (qr), or the sparse KKT matrix")
    add_choice(group, "precision", "go on in double-double arithmetic after a stall (auto), never, or from the start")
    add_choice(group, "ordering", "the ordering that embeds a sparsity pattern in a chordal one")
    group.add_argument("--no-merge", dest="merge", action="store_false", help="do not merge cliques")
    group.add_argument("--no-presolve", dest="presolve", action="store_false", help="do not reduce the problem first")
    group.add_argument("--no-symmetry", dest="symmetry", action="store_false", help="do not look for symmetry")
    return group


def add_choice(group: "argparse._ArgumentGroup", setting: str, meaning: str) -> None:
    group.add_argument(
        f"--{setting}", choices=CHOICES[setting], help=f"{meaning}; default {getattr(Settings, setting)}"
    )


def keep_apart(flag: str, target: str, others: dict[str, str | None]) -> None:
    """Refuse to write one of the other files, which are given by their descriptions and need not exist yet."""
    for description, other in others.items():
        if other is not None and _same_file(target, other):
            raise InputError(f"{target}: {flag} would overwrite {description}")


def _same_file(target: str, other: str) -> bool:
    if os.path.exists(target):
        return os.path.isfile(target) and os.path.isfile(other) and os.path.samefile(target, other)
    return os.path.realpath(target) == os.path.realpath(other)


def given_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of `smcp.solve`."""
    values = {field.name: getattr(arguments, field.name, None) for field in fields(Settings)}
    return {name: value for name, value in values.items() if value is not None}
