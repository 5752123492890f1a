# Fits state_space.cpp to the Margaree tables. From an empty folder:
#   Rscript PROJECT/benchmarks/tmb/state_space.R PROJECT [autoregressive]
# It writes margaree_state_space_tmb.csv or margaree_autoregressive_tmb.csv, which the tests keep in tests/data.
library(TMB)
project <- commandArgs(TRUE)[1]
autoregressive <- length(commandArgs(TRUE)) > 1
file.copy(file.path(project, "benchmarks/tmb/state_space.cpp"), ".")
compile("state_space.cpp", flags = if (autoregressive) "-O0 -g0 -DAUTOREGRESSIVE" else "-O2 -g0", framework = "TMBad")
dyn.load(dynlib("state_space"))

read <- function(name) read.csv(file.path(project, "models/margaree", name))
annual <- read("annual.csv")
cells <- read("composition.csv")
sampled <- array(0, c(nrow(annual), 5, 9))
sampled[with(cells, cbind(year - 1982, age - previous_spawnings - 1, previous_spawnings + 1))] <- 100 * cells$proportion
data <- list(
  sampled = sampled, weight_kg = read("weight_at_age.csv")$weight_kg, catch_kg = annual$catch_kg, cpue = annual$cpue,
  m_adult = 0.61, m_juvenile = 0.4, catch_sigma = 0.05, cpue_sigma = 0.3
)
cohorts <- nrow(annual) + 8
logits <- c(-4, 1, 3, 3)
start <- list(
  logit_u = rep(0, nrow(annual)), h = 1, log_g = 6, mean_logit_maturity = logits, mean_log_recruits = 14.5,
  log_recruitment_sigma = log(0.6), log_maturity_sigma = log(0.5), log_recruits = rep(14.5, cohorts),
  logit_maturity = matrix(logits, cohorts, 4, byrow = TRUE)
)
if (autoregressive) start <- c(start[-1], list(log_f = rep(-0.3, nrow(annual)), mean_log_f = -0.3, log_f_sigma = -1, atanh_correlation = 0.5))
model <- MakeADFun(data, start, random = c("log_recruits", "logit_maturity", if (autoregressive) "log_f"), DLL = "state_space", silent = TRUE)
print(system.time({
  best <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1000, eval.max = 2000, rel.tol = 1e-13))
  reported <- summary(sdreport(model, best$par), "report")
}))
write.csv(
  data.frame(name = c("objective", rownames(reported)), estimate = c(best$objective, reported[, 1]), std_error = c(NA, reported[, 2])),
  if (autoregressive) "margaree_autoregressive_tmb.csv" else "margaree_state_space_tmb.csv", row.names = FALSE, quote = FALSE
)
