"""From nest records to daily survival and nest success. Read the modules in this order:

records, fledging, stages   The data: intervals between visits, and where each one ends.
likelihood, fit             The likelihood of one model, and its maximum.
models                      Several models averaged by AICc, and the 95% interval.
nest_success, daily_logits  Nest success, corrected for left truncation, and its variance.
random_effects              Random intercepts, which `marginal_likelihood` integrates out.
rates, causes               Constant rates, and competing risks.
goodness, mixture           Checks for risks that the model leaves out.
"""
