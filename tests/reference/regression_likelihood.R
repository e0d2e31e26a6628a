# The log-logistic regression likelihood with exact derivatives, for what survreg cannot fit or gets wrong.
# The parameters are the coefficients of eta = log(scale), then those of s = log(c).

cdf <- function(at) sprintf("(1 / (1 + exp(exp(s) * (eta - log(%s)))))", at)
differentiated <- function(text) deriv(str2lang(text), c("eta", "s"), function(eta, s, a, b) NULL, hessian = TRUE)
TERMS <- lapply(list(
  observed = sprintf("s - log(a) + log(%s) + log(1 - %s)", cdf("a"), cdf("a")),
  above = sprintf("log(1 - %s)", cdf("a")),
  below = sprintf("log(%s)", cdf("b")),
  between = sprintf("log(%s - %s)", cdf("b"), cdf("a"))
), differentiated)

# For each row, the log of the probability of (a, b], or of the density if a = b, and its derivatives.
row_terms <- function(eta, s, a, b) {
  kind <- ifelse(a == b, "observed", ifelse(a == 0, "below", ifelse(b == Inf, "above", "between")))
  kind[a == 0 & b == Inf] <- "certain"
  terms <- matrix(0, length(eta), 6, dimnames = list(NULL, c("value", "e", "s", "ee", "es", "ss")))
  for (name in intersect(names(TERMS), kind)) {
    rows <- kind == name
    value <- TERMS[[name]](eta[rows], s[rows], a[rows], b[rows])
    second <- matrix(attr(value, "hessian"), sum(rows))
    terms[rows, ] <- cbind(value, attr(value, "gradient"), second[, c(1, 2, 4), drop = FALSE])
  }
  terms
}

column_or <- function(data, name, default) {
  if (is.null(name) || is.null(data[[name]])) return(rep(default, nrow(data)))
  ifelse(is.na(data[[name]]), default, data[[name]])
}

with_intercept <- function(data, names) cbind(1, as.matrix(data[unlist(names)]))

shape_design <- function(spec, data, levels = sort(unique(data[[spec$strata]]))) {
  if (is.null(spec$strata)) return(with_intercept(data, spec$shape_covariates))
  outer(data[[spec$strata]], levels, "==") + 0
}

upper_bounds <- function(data) {
  if (!is.null(data$upper)) return(column_or(data, "upper", Inf))
  ifelse(column_or(data, "event", 1) == 1, data$time, Inf)
}

# The weighted log-likelihood, each row's weighted score, and the observed information.
evaluate <- function(theta, spec, data) {
  x <- with_intercept(data, spec$covariates)
  z <- shape_design(spec, data)
  of_scale <- seq_len(ncol(x))
  eta <- drop(x %*% theta[of_scale]) + column_or(data, spec$offset, 0)
  s <- drop(z %*% theta[-of_scale])
  seen <- row_terms(eta, s, data$time, upper_bounds(data))
  window <- row_terms(eta, s, column_or(data, spec$entry, 0), column_or(data, spec$right_truncation, Inf))
  terms <- (seen - window) * column_or(data, spec$weights, 1)
  cross <- crossprod(x, z * terms[, "es"])
  hessian <- rbind(cbind(crossprod(x, x * terms[, "ee"]), cross), cbind(t(cross), crossprod(z, z * terms[, "ss"])))
  list(loglik = sum(terms[, "value"]), scores = cbind(x * terms[, "e"], z * terms[, "s"]), information = -hessian)
}

# optim, then Newton's method until a step is below 1e-10.
maximize <- function(spec, data) {
  size <- 1 + length(spec$covariates) + ncol(shape_design(spec, data))
  start <- c(log(median(data$time[data$time > 0])), rep(0, size - 1))
  loglik <- function(theta) evaluate(theta, spec, data)$loglik
  score <- function(theta) colSums(evaluate(theta, spec, data)$scores)
  settings <- list(fnscale = -nrow(data), reltol = 1e-12, maxit = 2000)
  theta <- optim(start, loglik, score, method = "BFGS", control = settings)$par
  for (iteration in 1:20) {
    fit <- evaluate(theta, spec, data)
    cov <- chol2inv(chol(fit$information))
    step <- drop(cov %*% colSums(fit$scores))
    if (max(abs(step)) < 1e-10) return(c(fit, list(theta = theta, cov = cov)))
    theta <- theta + step
  }
  stop("Newton's method did not converge")
}
