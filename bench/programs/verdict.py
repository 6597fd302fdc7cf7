"""Whether a run on a program is right, false or stalled."""

from dataclasses import dataclass

from bench.options import ACCEPTED_ERROR
from bench.runs import FAILED, INFEASIBLE, Run
from bench.suites.accuracy import Verdict

PEERS_INFEASIBLE = ("PrimalInfeasible", "DualInfeasible", "PIQP_PRIMAL_INFEASIBLE", "PIQP_DUAL_INFEASIBLE")
MAY_STALL = ("lpi_cplex2", "greenbea")  # one is infeasible by very little; on the other, methods stop 0.1% short


@dataclass(frozen=True)
class ProgramVerdict(Verdict):
    """Where the catalogue lists nothing, the problem's folder still tells whether it has a solution."""

    @property
    def folder(self) -> str:
        return self.run.problem.rpartition("/")[0]

    @property
    def claims_infeasibility(self) -> bool:
        return self.run.status in (*INFEASIBLE, *PEERS_INFEASIBLE)

    @property
    def contradicts_list(self) -> bool:
        """Either certificate will do for a problem without a solution, as both sides may be infeasible."""
        if self.listed in INFEASIBLE or self.folder.endswith("/infeasible"):
            return not self.claims_infeasibility
        return self.claims_infeasibility and (self.listed is not None or self.folder.endswith(("/qp", "/lp")))

    @property
    def stalled(self) -> bool:
        """Whether our solver claims nothing, for whatever reason."""
        return self.run.status not in ("optimal", *INFEASIBLE)

    @property
    def right(self) -> bool:
        return not self.stalled and self.within(ACCEPTED_ERROR) and not self.value_differs

    @property
    def untrue(self) -> bool:
        return not self.stalled and not self.right

    @property
    def excused(self) -> bool:
        """A crash is never."""
        return self.stalled and self.run.status != FAILED and self.run.problem.rpartition("/")[2] in MAY_STALL

    @property
    def remark(self) -> str:
        if self.stalled:
            return f"{'stalled, as it may' if self.excused else 'stalled'}: {self.run.message}".removesuffix(": ")
        if self.contradicts_list:
            return f"false {self.run.status}: the problem has {'a' if self.claims_infeasibility else 'no'} solution"
        if self.value_differs:
            return f"false {self.run.status}: the value differs"
        return "" if self.right else f"false {self.run.status}: {self.run.message}"

    def admits(self, peer: Run) -> bool:
        """Whether a peer solved the same problem: by its own errors, with the listed answer or else our right one."""
        listed = self.listed
        if listed is None and self.right:
            listed = self.run.status if self.claims_infeasibility else f"{self.run.objective:.16e}"
        theirs = ProgramVerdict(peer, listed)
        if theirs.claims_infeasibility:
            return not theirs.contradicts_list
        return theirs.within(ACCEPTED_ERROR) and not theirs.value_differs
