"""Problems of the CUTEst collection, with noise on the objective's gradient."""
