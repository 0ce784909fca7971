"""Which row is which: between OSQP's form and ours, and from one problem to a resized one."""
