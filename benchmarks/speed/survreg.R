# Times survreg for survreg.py. Each line of input is a request: a file of doubles, the names of its columns, and the
# right side of a formula, with tabs between them. A column named "group" is a factor. Each line of output has the
# least seconds from the formula to the standard errors, then the coefficients and log(scale), and then their errors.
library(survival)

PATIENCE <- 0.03 # seconds for which a call is repeated
SHORT <- 0.05 # seconds, below which the CPU clock is too coarse, and the least time by the wall clock stands in

timed <- function(formula, data) {
  cpu <- proc.time()
  wall <- Sys.time()
  fit <- survreg(formula, data, dist = "loglogistic")
  errors <- sqrt(diag(vcov(fit)))
  wall <- as.numeric(Sys.time() - wall, units = "secs")
  cpu <- sum((proc.time() - cpu)[c("user.self", "sys.self")])
  c(if (cpu < SHORT) wall else cpu, coef(fit), log(fit$scale), errors)
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  request <- strsplit(line, "\t")[[1]]
  columns <- strsplit(request[2], " ")[[1]]
  values <- readBin(request[1], "double", file.size(request[1]) / 8)
  data <- as.data.frame(matrix(values, ncol = length(columns), byrow = TRUE, dimnames = list(NULL, columns)))
  if ("group" %in% columns) data$group <- factor(data$group)
  formula <- as.formula(paste("Surv(time, event) ~", request[3]))
  runs <- rbind(timed(formula, data))
  while (sum(runs[, 1]) < PATIENCE) runs <- rbind(runs, timed(formula, data))
  cat(format(runs[which.min(runs[, 1]), ], digits = 15), "\n")
  flush(stdout())
}
