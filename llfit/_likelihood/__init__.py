"""The likelihood, its derivatives and its maximisation."""
