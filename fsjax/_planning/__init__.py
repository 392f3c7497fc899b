"""Planning again while work is under way, and quoting a date for a new order."""
