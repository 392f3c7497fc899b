"""The lower bounds, with a folder for each family. `table` lists them, and `bound` has their interface."""
