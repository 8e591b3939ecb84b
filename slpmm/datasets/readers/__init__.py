"""Readers for one purpose each, of a file or a frame in any format.

Classification uses `matrices` and `new_rows`; portfolios use `series`, `benchmarks` and `assets`.
"""
