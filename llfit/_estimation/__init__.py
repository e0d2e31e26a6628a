"""The estimators, their table, and how they are run on one series or many."""
