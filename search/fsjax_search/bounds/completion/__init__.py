"""The bounds on completion time and flowtime that follow Vo and Lenté: `terms` has what they share."""
