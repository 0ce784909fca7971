"""The primal-dual interior-point method, on a presolved and scaled problem."""
