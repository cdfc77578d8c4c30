"""The first step: how many hidden factors there are, which, and the variances that they leave."""
