"""What releases promise: the public names, and the modules that their pickles name."""
