"""From cells, as people save them, to arrays.

`grid` and `layout` find the `table` in a file. `cells`, `values` and `roles` tell what its cells and columns hold.
Classification then uses `features`, `matrices` and `new_rows`; portfolios use `dates`, `tickers`, `series`,
`splits`, `benchmarks` and `assets`.
"""
