# Writes r_fits.json: public data shipped with R's survival and fitdistrplus packages, with R's own fits.
# Run it in this folder: Rscript make_r_fits.R. The tests read the file and do not need R.
library(survival)
data(reliability)
data(salinity, package = "fitdistrplus")
control <- survreg.control(rel.tolerance = 1e-13, maxiter = 200)
p <- c(0.1, 0.99)

fit <- function(source, low, high, weights = rep(1, length(low)), x = NULL) {
  y <- Surv(low, high, type = "interval2")
  frame <- if (is.null(x)) data.frame(row.names = seq_along(low)) else x
  model <- if (is.null(x)) y ~ 1 else reformulate(names(x), "y")
  f <- survreg(model, frame, weights, dist = "loglogistic", control = control)
  q <- predict(f, frame[1, , drop = FALSE], type = "quantile", p = p, se.fit = TRUE)
  se <- unname(sqrt(diag(vcov(f))))
  k <- length(se)
  out <- list(source = source, low = low, high = high, weights = weights, x = x, coef = I(unname(coef(f))),
              se = I(se[-k]), c = 1 / f$scale, se_c = se[k] / f$scale, loglik = f$loglik[2],
              p = p, quantile = c(q$fit), se_quantile = c(q$se.fit))
  if (all(weights == 1) && !anyNA(low) && all(is.na(high) | high == low)) {
    robust <- survreg(model, frame, dist = "loglogistic", control = control, robust = TRUE)
    out$robust_se <- unname(sqrt(diag(vcov(robust))))
  }
  out
}
right <- function(time, event) ifelse(event, time, NA)
failed <- turbine[turbine$failed > 0, ]
lung <- na.omit(lung[c("time", "status", "age", "sex", "ph.ecog")])
km <- survfit(Surv(hours, status) ~ 1, genfan)

jsonlite::write_json(list(
  genfan = fit("survival::genfan", genfan$hours, right(genfan$hours, genfan$status)),
  salinity = fit("fitdistrplus::salinity", salinity$left, salinity$right),
  turbine = fit("survival::turbine", c(rep(NA, nrow(failed)), turbine$hours), c(failed$hours, rep(NA, nrow(turbine))),
                c(failed$failed, turbine$inspected - turbine$failed)),
  cracks = fit("survival::cracks, of 167 parts", c(NA, cracks$days), c(cracks$days, NA), c(cracks$fail, 167 - sum(cracks$fail))),
  lung = fit("survival::lung", lung$time, right(lung$time, lung$status == 2),
             x = data.frame(age = lung$age, sex = lung$sex, ecog = lung$ph.ecog)),
  capacitor = with(capacitor, fit("survival::capacitor, coarsened to 100 hours", ifelse(status == 1, time %/% 100 * 100, time),
                                  right(time %/% 100 * 100 + 100, status), rep(1:2, 32), data.frame(temperature, voltage))),
  genfan_kaplan_meier = list(time = km$time, survival = km$surv)
), "r_fits.json", digits = NA, na = "null", null = "null", auto_unbox = TRUE, dataframe = "columns")
