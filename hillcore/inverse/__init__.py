"""From bands to a potential. Each algorithm has a file or a folder, named for what it is.

What is asked and answered
    `target`, `reduced`, `cost`, `diagnosis`; `result`, `messages`; `monitor` counts the work.
The fits
    `fourier` is `fit`, with `fourier_model`, `starts` and `regularisation`. `layers` is
    `fit_layers`. `measure` is `fit_measure`, with `measure_model`. All three hand a model to
    `multistart`, which plans the runs of the methods in `least_squares`.
The article's algorithms
    `descent` is `fit_naive`, and `adaptive` is `fit_adaptive`. Both use `line_search`.
What no potential can do
    `cost_floor` and `misfit_floor`.
Other questions
    `torus` is `isospectral`. `design` and `extremal` share `minimax`.
"""
