"""MPS and QPS files. The text is split once; each section is then read as a whole, with array operations."""
