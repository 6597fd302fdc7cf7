"""The solver as a plug-in for PICOS. `smcp.picos` registers it."""
