"""What can be read off a fitted distribution, as functions of its parameters."""
