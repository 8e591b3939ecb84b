"""Where runs happen: local workers, or a Dask cluster."""
