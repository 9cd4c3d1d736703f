# cover + (1|first) + (1|second) by lme4, from a data frame in memory to standard errors.
# The arguments are the file and the two factors.
# With daily visits, a nest is one binomial row: its days survived, and its failure if it had one.
# Prints seconds, two estimates, two standard errors and two sds.
suppressMessages(library(lme4))
arguments <- commandArgs(trailingOnly = TRUE)
nests <- read.csv(arguments[1])
factors <- arguments[-1]
formula <- reformulate(c("cover", sprintf("(1 | %s)", factors)), "cbind(LastPresent - FirstFound, Fate)")

fit <- function() {
  model <- glmer(formula, nests, binomial)
  sds <- getME(model, "theta")[paste0(factors, ".(Intercept)")]
  c(fixef(model), sqrt(diag(as.matrix(vcov(model)))), sds)
}

seconds <- c()
while (length(seconds) < 3 && sum(seconds) < 30) {
  seconds <- c(seconds, system.time(found <- fit())[["elapsed"]])
}
cat(min(seconds), format(found, digits = 10), "\n")
