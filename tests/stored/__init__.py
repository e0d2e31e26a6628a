"""Pickles written by released versions, and the script that writes them."""
