"""From cells, as people save them, to arrays.

`grid` and `layout` find the `table` in a file. `cells`, `values` and `roles` tell what its cells and columns hold.
Classification then uses `features`; portfolios use `dates`, `tickers` and `splits`.
"""
