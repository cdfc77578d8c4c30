"""What the numbers in a matrix are, and which genes can be tested."""
