"""The cones that slacks and multipliers lie in, each behind the contract of `protocol`."""
