"""From nest records to daily survival and nest success. Read the modules in this order:

records, study, stages      The data: intervals between visits, and the study that is made of them.
preparing/                  The one step that settles ages, stages, fledging and the rows.
likelihood, fit             The likelihood of one model, and its maximum.
formula, covariates         Its terms, and their values for each day and for the average nest.
models, prediction          Several models weighted by AICc, and what they predict.
nest_success, daily_logits  Nest success, corrected for left truncation, and its variance.
random_effects              Random intercepts, which `marginal_likelihood` integrates out.
rates, causes, contrasts    Constant rates, competing risks, and differences between groups.
goodness, mixture, years    Checks for risks that the model leaves out.
accounts, faults            Which nests were used, and what leaving out the others could change.
unknown_fates               The bounds that nests of unknown fate put on the result.
planning                    The precision and power of a study that has not yet been done.

`proportion`, `quadrature` and `block_matrix` hold the arithmetic that these use.
"""
