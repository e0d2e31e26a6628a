"""The families of distributions, as the objects that the rest of the package is handed."""
