"""What runs a method: the program that it sees, its equations, its options and its watch."""
