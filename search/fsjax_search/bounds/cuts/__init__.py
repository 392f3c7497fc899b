"""The bounds that are a pool of linear cuts: `pools` has how they are fitted."""
