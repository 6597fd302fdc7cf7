"""Other packages' ways of calling the solver. Nothing else in smcp imports them."""
