"""What stands behind `fsjax.flexible`."""
