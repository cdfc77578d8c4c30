"""The second step: priors, the objective, its solver and the posteriors."""
