"""`design`: the parameters of a user's model, from a few goals.

`goals` reads what is asked, and `problem` calls the model and removes its units. `search` runs
SciPy's solvers, `optimum` tests their answer, and `uncertainty` gives standard errors. `report`
has the verdict, and `result` holds it.
"""
