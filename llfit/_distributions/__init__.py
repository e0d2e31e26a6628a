"""The scipy distributions."""
