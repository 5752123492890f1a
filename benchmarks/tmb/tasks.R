# Does one task repeatedly, with the compiled models in the working folder. Prints its last result and times as JSON.
# Usage: Rscript tasks.R TASK INPUT.json REPEATS
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
input <- jsonlite::fromJSON(arguments[2], simplifyDataFrame = FALSE)
invisible(dyn.load(dynlib(input$model)))

for (name in names(input$sparse)) input$data[[name]] <- with(input$sparse[[name]], Matrix::sparseMatrix(i, j, x = x, index1 = FALSE, repr = "T"))

tape <- function(case = input) {
  held <- sapply(as.character(input$held), function(...) factor(NA), simplify = FALSE)
  MakeADFun(case$data, case$start, map = held, random = input$random, DLL = input$model, silent = TRUE)
}
descend <- function(taped, x = taped$par) {
  nlminb(x, taped$fn, taped$gr, control = list(eval.max = 1e4, iter.max = 1e4))
}
with_errors <- function(taped) {
  x <- descend(taped)$par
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

# Each task does its untimed preparation, and returns the work to time.
tasks <- list(
  gradients = function() {
    taped <- tape()
    function() {
      for (i in seq_len(input$count)) gradient <- taped$gr(taped$par)
      list(gradient = drop(gradient))
    }
  },
  fit = function() {
    taped <- tape()
    function() with_errors(taped)
  },
  profile = function() {
    taped <- tape()
    with_errors(taped)
    function() setNames(as.list(tmbprofile(taped, "log_m_adult", trace = FALSE)), c("log_m_adult", "objective"))
  },
  refits = function() {
    taped <- tape()
    function() {
      list(
        jitters = sapply(input$jitters, function(case) descend(taped, unlist(case$start[unique(names(taped$par))]))$objective),
        peels = sapply(input$peels, function(case) {
          peel <- tape(case)
          tail(peel$report(c(descend(peel)$par))$ssb_kg, 1)
        }),
        replicates = lapply(input$replicates, function(case) {
          # One with no positive-definite Hessian is counted, and the race goes on.
          tryCatch(with_errors(tape(case)), error = function(...) list(objective = NA))
        })
      )
    }
  },
  stocks = function() {
    function() {
      list(objective = sapply(seq_len(nrow(input$ssb)), function(i) {
        data <- list(ssb = input$ssb[i, ], log_recruits = input$log_recruits[i, ])
        descend(tape(list(data = data, start = input$start)))$objective
      }))
    }
  },
  each = function() {
    # A loop as a user would write it, in which a case changes some of the data or of the starting values.
    function() {
      fits <- lapply(input$cases, function(case) {
        taped <- tape(modifyList(input[c("data", "start")], case))
        failed <- function(...) c(NA, NA)
        tryCatch(suppressWarnings({
          best <- descend(taped)
          c(best$objective, sdreport(taped, best$par)$sd[1])
        }), error = failed)
      })
      list(objective = sapply(fits, `[`, 1), std_error = sapply(fits, `[`, 2))
    }
  },
  laplace = function() {
    taped <- tape()
    if (!is.null(input$data$flag)) taped <- normalize(taped, "flag")
    first <- taped$env$par
    function() {
      # Forget the effects' mode that the last fit found.
      taped$env$last.par <- taped$env$last.par.best <- first
      taped$env$value.best <- Inf
      best <- descend(taped)
      errors <- sdreport(taped, best$par)
      list(objective = best$objective, estimates = unname(errors$value), std_errors = errors$sd)
    }
  }
)

work <- tasks[[arguments[1]]]()
seconds <- numeric()
for (i in seq_len(as.integer(arguments[3]))) {
  began <- Sys.time()
  result <- work()
  seconds[i] <- as.numeric(Sys.time() - began, units = "secs")
}
cat(jsonlite::toJSON(c(result, list(seconds = I(seconds))), auto_unbox = TRUE, digits = NA, na = "null"))
