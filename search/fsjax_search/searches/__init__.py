"""The searches that prove something, and what they need. `policy` decides when each takes a turn."""
