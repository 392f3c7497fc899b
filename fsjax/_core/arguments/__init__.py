"""From the arguments of `Instance` to its `Model`: the checks on each of them, and the scaling to integers."""
