"""A callback's view of an iteration."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """One iteration, as a callback sees it. The residuals and the gap are relative, as in the DIMACS errors."""

    iteration: int  # 0 for the start; the count runs on through all attempts
    primal_objective: float  # that of the problem as stated, at this iterate
    dual_objective: float  # that of its dual
    primal_residual: float  # the error in the primal's equations
    dual_residual: float  # the error in the dual's equations
    gap: float  # the complementarity s'z; in `low-rank` and `splitting`, the distance between the objectives
    step: float  # the length of the step that led here; 1 in `low-rank` and `splitting`, or 0 within a long subproblem
    seconds: float  # since the solve began
    phase: str  # "phase I" or "centring" in `barrier`, until it is feasible; "at a higher rank"; "dense sweep"; or ""

    def __str__(self) -> str:
        return (
            f"{self.iteration:4d} {self.primal_objective:16.8e} {self.dual_objective:16.8e} "
            f"{self.primal_residual:8.1e} {self.dual_residual:8.1e} {self.gap:8.1e} "
            f"{self.step:6.3f} {self.seconds:8.2f} {self.phase}"
        ).rstrip()
