"""The staircase for a dense cost, real or Hermitian, and a fixed diagonal: PhaseCut, spin glasses, synchronisation."""
