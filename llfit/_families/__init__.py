"""The families of distributions: a module for each, and the mathematics that they share."""
