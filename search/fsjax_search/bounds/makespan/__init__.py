"""The bounds on the makespan. They also bound the nodes of the two-ended tree: `ends` has their interface."""
