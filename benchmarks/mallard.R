# The whole of what an R user would run to fit PpnGrass, with standard errors and no fit test.
nests <- read.table("mallard.txt", header = TRUE)
lost <- nests$Fate == 1
cost <- function(b) {
  s <- plogis(b[1] + b[2] * nests$PpnGrass)
  -sum((nests$LastPresent - nests$FirstFound) * log(s)) -
    sum(log(1 - s^(nests$LastChecked - nests$LastPresent))[lost])
}
fit <- optim(c(3, 0), cost, method = "BFGS", hessian = TRUE)
print(cbind(estimate = fit$par, se = sqrt(diag(solve(fit$hessian)))))
