"""Problems with a planted answer, and checks that share no code with the solver."""
