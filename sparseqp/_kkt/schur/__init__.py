"""The Schur complement that each form of the Newton system hands to a linear solver."""
