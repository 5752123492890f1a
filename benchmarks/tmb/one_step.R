# Prints tests/data/one_step.json: simulated counts, and the chances that TMB's oneStepPredict gives them.
# Run it in an empty folder that holds one_step.cpp.
suppressMessages(library(TMB))
system2("Rscript", c("-e", shQuote("TMB::compile('one_step.cpp', '-O1 -g0', framework = 'TMBad')")), stdout = FALSE)
invisible(dyn.load(dynlib("one_step")))
set.seed(1)
count <- rpois(60, exp(1 + as.numeric(arima.sim(list(ar = 0.7), 60, sd = 0.6))))
start <- list(mean = 0, log_sd = 0, atanh_correlation = 0, state = 0 * count)
taped <- MakeADFun(list(count = count), start, random = "state", DLL = "one_step", silent = TRUE)
best <- nlminb(taped$par, taped$fn, taped$gr, control = list(rel.tol = 1e-13))
found <- oneStepPredict(taped, "count", "keep", "oneStepGeneric", discrete = TRUE, discreteSupport = 0:400, trace = FALSE)
cat(jsonlite::toJSON(list(count = count, objective = best$objective, up_to = found$Fx, tied = found$px), digits = 8, auto_unbox = TRUE))
