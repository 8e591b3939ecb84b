"""Logistic regression under linear equalities, and on a sphere."""
