"""The search for points that `smcp.proof` can prove feasible. A fault here can lose a bound, but not falsify one."""
