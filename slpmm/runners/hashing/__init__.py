"""Hashes of code and data, and the versions of the libraries that they use."""
