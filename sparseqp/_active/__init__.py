"""The system on a given active set, and what stands on it: polishing, warm starts, certificates and derivatives."""
