# Writes regression.json: R's answers for log-logistic regressions. ABOUT gives the conventions.
# Run it in this folder: Rscript make_regression.R. The tests read the file and do not need R.
library(survival)
source("regression_likelihood.R")
source("regression_data.R")
ctl <- survreg.control(maxiter = 500, rel.tolerance = 1e-13)

ABOUT <- c(
  paste0(R.version.string, ", survival ", packageVersion("survival"), ". Written by make_regression.R."),
  "Parameters run coef, then log_c. coef is for log(scale), on an intercept and the covariates, beside any offset.",
  "log_c is one number, one for each stratum in ascending order, or an intercept and one for each shape covariate.",
  "event = 0 is right-censored. With upper, time = 0 is left-censored and a null upper right-censored.",
  "A null limit is no limit, and a null estimate is infinite. loglik is of the times, not of their logs.",
  "cov is the inverse information, with weights as frequencies. robust_cov is the sandwich of the weighted scores,
   summed by cluster, with no small-sample factor. Predictions use it where a case has it.",
  "conditional_median counts from time 0, and mean_residual_life from given. The null model keeps offset and weights.",
  "Every survreg fit is checked against maximize() of regression_likelihood.R. Its scores give robust_cov, dfbeta and
   dfbetas, and are checked against survreg's unless a row is interval-censored, where survreg has a wrong sign."
)

agree <- function(ours, theirs) stopifnot(isTRUE(all.equal(c(ours), c(theirs), 1e-8, check.attributes = FALSE)))

survreg_call <- function(spec, dataset) {
  bracketed <- "Surv(ifelse(time == 0, NA, time), upper, type = 'interval2')"
  response <- if (is.null(get(dataset)$upper)) "Surv(time, event)" else bracketed
  terms <- c(spec$covariates, sprintf("strata(%s)", spec$strata), sprintf("offset(%s)", spec$offset))
  formula <- paste(response, "~", if (length(terms)) paste(terms, collapse = " + ") else 1)
  arguments <- c(formula, dataset, sprintf("weights = %s", spec$weights), "dist = 'loglogistic', control = ctl")
  sprintf("survreg(%s)", paste(arguments, collapse = ", "))
}

run_survreg <- function(spec, dataset) eval(str2lang(survreg_call(spec, dataset)), globalenv())

# The fit by maximize(), and by survreg too if it has the model. survreg's Log(scale) is -log(c).
fit_both <- function(spec, dataset) {
  data <- get(dataset)
  fit <- maximize(spec, data)
  fit$dfbeta <- fit$scores %*% fit$cov
  fit$call <- "maximize(spec, data)"
  if (length(c(spec$shape_covariates, spec$entry, spec$right_truncation))) return(fit)
  peer <- run_survreg(spec, dataset)
  signs <- rep(c(1, -1), c(length(coef(peer)), length(peer$scale)))
  agree(fit$theta, c(coef(peer), -log(peer$scale)))
  agree(fit$cov, peer$var * outer(signs, signs))
  agree(fit$loglik, peer$loglik[2])
  if (is.null(data$upper)) {
    agree(fit$dfbeta, residuals(peer, "dfbeta", weighted = TRUE) %*% diag(signs))
  }
  modifyList(fit, list(peer = peer, call = paste("fit <-", survreg_call(spec, dataset))))
}

# Each function from here to `case` adds to what a case expects, and says how in its attribute "call".
described <- function(call, ...) structure(list(...), call = call)

with_residuals <- function(fit, spec, dataset) {
  data <- get(dataset)
  found <- list(
    response = residuals(fit$peer, "response"),
    deviance = residuals(fit$peer, "deviance"),
    dfbeta = fit$dfbeta,
    dfbetas = fit$dfbeta %*% diag(1 / sqrt(diag(fit$cov)))
  )
  if (is.null(data$upper)) {
    shape <- exp(drop(shape_design(spec, data) %*% tail(fit$theta, length(fit$peer$scale))))
    found$standardized <- shape * (log(data$time) - fit$peer$linear.predictors)
    found$cox_snell <- log1p(exp(found$standardized))
    found$martingale <- data$event - found$cox_snell
  }
  described("residuals(fit, type)", residuals = lapply(found, function(values) signif(unname(values), 9)))
}

with_tests <- function(...) function(fit, spec, dataset) {
  terms <- list(...)
  loglik <- function(covariates, strata = NULL) {
    fit_both(modifyList(spec, list(covariates = covariates, strata = strata)), dataset)$loglik
  }
  ratio <- function(gain, df) list(df = df, chi2 = 2 * gain, p = pchisq(2 * gain, df, lower.tail = FALSE))
  dropped <- function(term, from = spec$covariates) {
    c(list(term = I(term)), ratio(loglik(from) - loglik(setdiff(from, term)), length(term)))
  }
  null <- loglik(character())
  agree(null, fit$peer$loglik[1])
  binary <- intersect(c("male", "arm"), spec$covariates)
  described(
    "twice the differences of the log-likelihoods of nested fits",
    loglik_null = null,
    overall = dropped(spec$covariates),
    sequential = lapply(seq_along(terms), function(i) dropped(terms[[i]], unlist(terms[1:i]))),
    drop1 = lapply(terms, dropped),
    common_shape = c(list(strata = binary), ratio(loglik(spec$covariates, binary) - fit$loglik, 1))
  )
}

with_concordance <- function(fit, spec, dataset) {
  found <- concordance(fit$peer)
  described("concordance(fit)", concordance = found$concordance, concordance_se = sqrt(found$var),
            counts = as.list(found$count))
}

# The value of quantity(c, scale) at a new row, and its error by the delta method with a five-point gradient.
predicted <- function(quantity, fit, spec, data, row) {
  new <- data.frame(c(row, list(one = 1)))
  x <- with_intercept(new, spec$covariates)
  z <- shape_design(spec, new, sort(unique(data[[spec$strata]])))
  centre <- c(z %*% tail(fit$theta, ncol(z)), x %*% head(fit$theta, ncol(x)) + column_or(new, spec$offset, 0))
  at <- function(shift) do.call(quantity, as.list(exp(centre + shift)))
  if (at(0) == Inf) return(list(estimate = NA, se = NA))
  slope <- function(h) (8 * (at(h) - at(-h)) - at(2 * h) + at(-2 * h)) / (12 * sum(h))
  gradient <- c(slope(c(0, 1e-4)) * x, slope(c(1e-4, 0)) * z)
  cov <- if (is.null(fit$robust_cov)) fit$cov else fit$robust_cov
  list(estimate = at(0), se = sqrt(drop(gradient %*% cov %*% gradient)))
}

with_predictions <- function(rows, early, late) function(fit, spec, dataset) {
  sf <- function(t, c, scale) 1 / (1 + (t / scale)^c)
  area <- function(to, c, scale) integrate(sf, 0, to, c, scale, rel.tol = 1e-13)$value
  life <- function(c, scale) if (c > 1) scale * pi / c / sin(pi / c) else Inf
  for_row <- function(row) {
    one <- function(quantity, ...) c(list(...), predicted(quantity, fit, spec, get(dataset), row))
    remaining <- function(c, scale) (life(c, scale) - area(early, c, scale)) / sf(early, c, scale)
    halved <- function(c, scale) scale * (2 / sf(early, c, scale) - 1)^(1 / c)
    surviving <- function(c, scale) sf(late, c, scale) / sf(early, c, scale)
    list(
      row = row,
      mean = one(life),
      median = one(function(c, scale) scale),
      rmst = lapply(c(early, late), function(tau) one(function(c, scale) area(tau, c, scale), tau = tau)),
      conditional_sf = list(one(surviving, given = early, t = late)),
      conditional_median = list(one(halved, given = early)),
      mean_residual_life = list(one(remaining, given = early))
    )
  }
  described("closed forms and integrate(), with the delta method", predictions = lapply(rows, for_row))
}

cases <- list()
record <- function(feature, dataset, spec, call, expected) {
  number <- 1 + sum(vapply(cases, function(other) other$feature == feature, TRUE))
  listed <- intersect(c("covariates", "shape_covariates"), names(spec))
  spec[listed] <- lapply(spec[listed], I)
  cases[[length(cases) + 1]] <<- list(
    id = paste0(feature, "-", number), feature = feature, dataset = dataset, spec = spec,
    call = paste(call, collapse = "; "), expected = expected
  )
}

case <- function(feature, dataset, covariates = character(), ..., sandwich = FALSE, extra = function(...) list()) {
  spec <- list(covariates = covariates, ...)
  fit <- fit_both(spec, dataset)
  if (sandwich || !is.null(spec$cluster)) {
    groups <- if (is.null(spec$cluster)) seq_len(nrow(fit$dfbeta)) else get(dataset)[[spec$cluster]]
    fit$robust_cov <- crossprod(rowsum(fit$dfbeta, groups))
    fit$call <- c(fit$call, "robust_cov <- crossprod(rowsum(dfbeta, cluster or row))")
  }
  of_scale <- seq_len(1 + length(covariates))
  expected <- list(coef = I(fit$theta[of_scale]), log_c = I(fit$theta[-of_scale]), loglik = fit$loglik, cov = fit$cov)
  expected$robust_cov <- fit$robust_cov
  more <- extra(fit, spec, dataset)
  record(feature, dataset, spec, c(fit$call, attr(more, "call")), c(expected, more))
}

# As the scale grows, the truncated distribution tends to (time / limit)^c, and the profile likelihood to its maximum.
case_without_maximum <- function(dataset) {
  data <- get(dataset)
  spec <- list(covariates = character(), right_truncation = "limit")
  power <- 1 / mean(log(data$limit / data$time))
  supremum <- sum(log(power / data$time) + power * log(data$time / data$limit))
  best_at <- function(eta) {
    optimize(function(s) evaluate(c(eta, s), spec, data)$loglik, c(-2, 2), maximum = TRUE, tol = 1e-10)$objective
  }
  profile <- vapply(seq(1, 6, 0.25), best_at, 0)
  stopifnot(diff(c(profile, supremum)) > 0)
  expected <- list(no_maximum = TRUE, limit_c = power, loglik_supremum = supremum)
  record("truncation", dataset, spec, "the profile of log(scale) rises to the power law (time / limit)^c", expected)
}

risks <- c("age", "ejection_fraction", "creatinine")
design <- c("x", "arm")
sites <- c("site2", "site3")
arms <- list(list(x = -1, arm = 0, off = 0), list(x = 0.5, arm = 1, off = 0.4))
patient <- list(age = 70, ejection_fraction = 25, creatinine = 1.5)

case("strata", "heart", risks, strata = "hypertension")
case("strata", "trial", design, strata = "arm")
case("strata", "visits", design, strata = "arm")
case("cluster", "trial", design, cluster = "clinic")
case("cluster", "trial", cluster = "clinic")
case("cluster", "visits", design, cluster = "clinic")
case("offset", "trial", design, offset = "off")
case("offset", "visits", "x", offset = "off")
case("weights", "trial", design, weights = "w", sandwich = TRUE)
case("weights", "trial", weights = "w", sandwich = TRUE)
case("weights", "visits", design, weights = "w", sandwich = TRUE)
case("combined", "trial", design, strata = "arm", cluster = "clinic", offset = "off", weights = "w")
case("combined", "visits", design, strata = "arm", cluster = "clinic", offset = "off", weights = "w")
case("combined", "window", design, shape_covariates = "x", cluster = "clinic", offset = "off", weights = "w",
     entry = "entry", right_truncation = "limit")
case("residuals", "small", design, extra = with_residuals)
case("residuals", "small", design, strata = "arm", extra = with_residuals)
case("residuals", "visits", "x", extra = with_residuals)
case("anova", "heart", c(risks, "male"), extra = with_tests("age", "ejection_fraction", "creatinine", "male"))
case("anova", "trial", c(design, sites), extra = with_tests("x", "arm", sites))
case("anova", "visits", design, offset = "off", weights = "w", extra = with_tests("x", "arm"))
case("concordance", "heart", risks, extra = with_concordance)
case("concordance", "trial", "arm", extra = with_concordance)
case("concordance", "trial", design, weights = "w", extra = with_concordance)
case("prediction", "heart", extra = with_predictions(list(setNames(list(), character())), 90, 270))
case("prediction", "heart", risks, extra = with_predictions(list(patient), 90, 270))
case("prediction", "trial", design, strata = "arm", cluster = "clinic", offset = "off",
     extra = with_predictions(arms, 10, 40))
case("prediction", "trial", design, shape_covariates = "x", offset = "off", extra = with_predictions(arms, 10, 40))
case("ancillary", "heart", risks, shape_covariates = c("ejection_fraction", "male"))
case("ancillary", "visits", design, shape_covariates = "x")
case("truncation", "reported", right_truncation = "limit")
case("truncation", "reported", "x", right_truncation = "limit")
case("truncation", "window", entry = "entry", right_truncation = "limit")
case("truncation", "window", design, entry = "entry", right_truncation = "limit")
case("truncation", "binned", "x", entry = "entry", right_truncation = "limit")
case_without_maximum("rising")

datasets <- Map(function(name, source) list(source = source, columns = as.list(get(name))), names(SOURCES), SOURCES)
jsonlite::write_json(list(about = gsub("\\s+", " ", ABOUT), datasets = datasets, cases = cases), "regression.json",
                     digits = I(11), na = "null", auto_unbox = TRUE)
