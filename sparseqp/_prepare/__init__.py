"""From the user's problem to the one that is iterated on, and back: standard form, presolve, scaling and units."""
