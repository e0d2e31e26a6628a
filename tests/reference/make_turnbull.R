# Writes turnbull.json: survfit's estimates for seeded samples. Run it from this folder.
library(survival)
set.seed(1)

numbers <- function(x) paste0("[", paste(ifelse(is.na(x), "null", sprintf("%.15g", x)), collapse = ", "), "]")
record <- function(name, ...) {
  fields <- list(...)
  paste0('"', name, '": {', paste0('"', names(fields), '": ', sapply(fields, numbers), collapse = ", "), "}")
}
interval_record <- function(name, low, high, weights) {
  fit <- survfit(Surv(low, high, type = "interval2") ~ 1, weights = weights)
  record(name, low = low, high = high, weights = weights, time = fit$time, survival = fit$surv)
}

n <- 60
x <- round(10 * exp(rlogis(n) / 3), 2)
weights <- round(runif(n, 0.2, 3), 2)

# Inspections at each unit's own spacing, until time 20.
spacing <- sample(c(3, 4, 5), n, replace = TRUE)
low <- pmin(floor(x / spacing) * spacing, 20)
high <- ifelse(low == 20, NA, low + spacing)
low[low == 0] <- NA
exact <- seq_len(n) %% 3 == 0

entry <- round(x * runif(n, 0, 0.9), 1)
event <- runif(n) < 0.7
delayed <- survfit(Surv(entry, x, event) ~ 1, weights = weights)

writeLines(c("{", paste(c(
  interval_record("inspections", low, high, rep(1, n)),
  interval_record("weighted", low, high, weights),
  interval_record("mixed", ifelse(exact, x, low), ifelse(exact, x, high), rep(1, n)),
  record("delayed entry", low = x, high = ifelse(event, x, NA), weights = weights, entry = entry,
         time = delayed$time, survival = delayed$surv)
), collapse = ",\n"), "}"), "turnbull.json")
