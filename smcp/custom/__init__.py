"""What `conelp` and `coneqp` need to work with operators and a KKT solver of the user's own."""
