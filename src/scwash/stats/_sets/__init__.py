"""Gene sets: each tested as one more gene of a fit, and which of them are the same genes."""
