"""The cones, each a logarithmic barrier with its share of the Schur complement."""
