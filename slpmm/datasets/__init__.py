"""From a named data set or a user's file to validated arrays.

Start at `labelled.load_labelled` for classification, or at `returns.load_returns` for portfolios. A file takes 4 steps:

1. `formats.recognition.read_file` tells the format from the content, and returns a `Table` of cells, or matrices.
2. `tables.features` (for matrices, `readers.matrices`) finds the labels and turns the other columns into numbers.
   For a portfolio, `readers.assets` finds the dates, the assets and the benchmark, and turns prices into returns.
3. `held_out` sets test rows aside.
4. `encoding` learns the one-hot levels and the standardization of features on the training rows, and applies them.

A frame joins at step 2, as the `Table` that `formats.frames` makes of it, and a data set in `named` at step 3.
The readers of steps 1 and 2 need Arrow, which is slow to import, so the modules outside `formats`, `tables` and
`readers` import them only when they read a file or a frame.
"""
