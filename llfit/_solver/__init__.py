"""The maximum of the likelihood."""
