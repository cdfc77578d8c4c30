"""From counts to residuals: logs, sample weights and the rotation."""
