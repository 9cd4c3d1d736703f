"""From nest success to the young that a female raises in a season. Read in this order:

species, species_parts, estimates, renesting   The inputs, each with its standard error.
calendar, nest_survival, broods                The inputs as tables by day.
flow, exact                                    The season's equations, and their solution.
simulation                                     The same season, female by female.
fitted_survival, curve_fitting, ringed_females  Inputs that are estimated from records.
"""
