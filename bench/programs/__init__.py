"""Linear, quadratic and cone programs without matrix cones: their arrays, and a judge of the answers."""
