"""Reruns of the published simulation studies.

printed.csv holds the published cells: chapter 3 of Reath, Tables 2 to 9 of Zheng, Chiang, Tsai and Wang, and
Tables 1 to 3 of Ma, Wang and Park. docs/papers.md has the references.
"""
