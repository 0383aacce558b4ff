"""`misfit_floor`: a certified lower bound on the largest error, for any number of bands."""
