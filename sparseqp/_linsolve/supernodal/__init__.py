"""The blocked kernel on panels: a left-looking supernodal L D Lᵀ."""
