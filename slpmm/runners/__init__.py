"""From a request to finished runs. To follow `slpmm run`, read cli/sweeping.py, runner.py and running/driver.py.

Each part imports only those below it:

runner     one sweep: it reuses what is stored, and has the rest computed
planning/  overrides and configs to a grid, and the grid to specs
backends/  local workers, or a Dask cluster
running/   one spec and one seed to a run
reuse/     the key under which a run is stored
spec       the description of a run, which goes unchanged from planning to the worker
hashing/   hashes of code and data
starts     the point at which a run starts
"""
