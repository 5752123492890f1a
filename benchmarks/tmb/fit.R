# Fits one problem repeatedly with the compiled model in the working folder, and prints JSON.
# Usage: Rscript fit.R PROBLEM.json REPEATS
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
problem <- jsonlite::fromJSON(arguments[1])
dyn.load(dynlib("catch_at_age"))

held <- if (problem$estimate_m_adult) list() else list(log_m_adult = factor(NA))
taped <- MakeADFun(problem$data, problem$start, map = held, DLL = "catch_at_age", silent = TRUE)

fit <- function() {
  x <- nlminb(taped$par, taped$fn, taped$gr, control = list(eval.max = 1e4, iter.max = 1e4))$par
  # One Hessian serves both the polish and the standard errors.
  hessian <- taped$he(x)
  inverse <- chol2inv(chol(hessian))
  for (attempt in 1:20) {
    gradient <- drop(taped$gr(x))
    if (max(abs(gradient)) < 1e-6) break
    x <- x - drop(inverse %*% gradient)
  }
  errors <- sdreport(taped, par.fixed = x, hessian.fixed = hessian)
  list(objective = taped$fn(x), estimates = unname(errors$value), std_errors = errors$sd)
}

result <- fit()
result$seconds <- I(vapply(seq_len(as.integer(arguments[2])), function(...) {
  began <- Sys.time()
  fit()
  as.numeric(Sys.time() - began, units = "secs")
}, 0))
cat(jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA))
