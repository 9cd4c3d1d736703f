# cover + (1|site) + (1|year) by lme4, from a data frame in memory to standard errors.
# With daily visits, a nest is one binomial row: its days survived, and its failure if it had one.
# Prints seconds, two estimates, two standard errors and two sds.
suppressMessages(library(lme4))
nests <- read.csv(commandArgs(trailingOnly = TRUE)[1])

fit <- function() {
  model <- glmer(cbind(LastPresent - FirstFound, Fate) ~ cover + (1 | site) + (1 | year), nests, binomial)
  c(fixef(model), sqrt(diag(as.matrix(vcov(model)))), getME(model, "theta"))
}

runs <- replicate(3, c(system.time(found <- fit())[["elapsed"]], found))
cat(min(runs[1, ]), format(runs[-1, 1], digits = 10), "\n")
