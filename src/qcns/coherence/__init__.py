"""Decay curves: each curve's own fit in `own`, and then the spectrum from all of them in `joint`.

The data go one way. `curves` cuts the points into curves, and `own` fits each alone. `relaxation`
takes T1 from those fits. `joint` starts from all of that, and `reconstruct` puts the results of
both steps into one record. Nothing in `joint` can change a result of `own`.
"""
