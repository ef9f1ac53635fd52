"""The continuum engine. `Stepper.advance` is one step, and the place to start reading.

state           one array [row, x]: a row of n for each phenotype, then one for each amount
entry           one number in a state
amount          the environment e, or a field
sum             an integral over phenotype at each site: ρ, a named total, or what cells
                do to e
site variable   a sum or an amount
known           a dict of all that rules can read: x, y, t, n and the site variables
quantity        the cells as a whole, or an amount that is not a steady field
size            how much there is of a quantity at a site: ρ, or the amount
pull            taxis or pressure: a velocity along the gradient of a site variable
clone           the cells of one phenotype, if none can change it
remnant         an entry that is negligible now, but could grow back
break           a time at which a rule changes suddenly, and which no step crosses
leg             a run that goes on from another, by `Problem.after`

A judge's docstring opens by quoting the promise in `book/limits.md` that it keeps.
"""
