"""The bounds on tardiness, lateness and late jobs."""
