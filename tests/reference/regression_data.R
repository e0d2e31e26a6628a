# The data of make_regression.R: llfit's heart failure table, and seeded simulations.

heart <- with(read.csv("../../llfit/heart_failure.csv", comment.char = "#"), data.frame(
  time, event = died, age, male = as.integer(sex == "male"), ejection_fraction, creatinine, hypertension
))

set.seed(2)
# Two arms with their own shapes, three sites, and 15 clinics that each shift the times of their patients.
patients <- function(n) {
  clinic <- rep_len(1:15, n)
  site <- sample(3, n, replace = TRUE)
  arm <- rbinom(n, 1, 0.5)
  x <- round(rnorm(n), 1)
  off <- round(runif(n, -0.5, 0.5), 2)
  eta <- 3 + 0.5 * x - 0.6 * arm + 0.3 * (site == 2) + off + rnorm(15, sd = 0.3)[clinic]
  life <- exp(eta + rlogis(n) / ifelse(arm == 1, 3.5, 2))
  w <- round(runif(n, 0.3, 2.5), 2)
  data.frame(life, x, arm, site2 = as.integer(site == 2), site3 = as.integer(site == 3), clinic, off, w)
}

# Whole numbers, so that times tie.
right_censor <- function(people) {
  end <- runif(nrow(people), 5, 90)
  cbind(time = ceiling(pmin(people$life, end)), event = as.integer(people$life <= end), people[-1])
}

# Visits at 8, 16, ..., 48, but a fifth of the times are known exactly.
inspect <- function(people) {
  exact <- runif(nrow(people)) < 0.2
  last_visit <- pmin(people$life %/% 8 * 8, 48)
  time <- ifelse(exact, round(people$life, 1), last_visit)
  upper <- ifelse(exact, time, ifelse(last_visit == 48, NA, last_visit + 8))
  cbind(time, upper, people[-1])
}

# Those whose time falls in their own window (entry, limit].
truncate <- function(people, entries, limits) {
  time <- round(people$life, 1)
  entry <- sample(entries, nrow(people), replace = TRUE)
  limit <- sample(limits, nrow(people), replace = TRUE)
  kept <- time > entry & (is.na(limit) | time <= limit)
  cbind(time, entry, limit, people[c("x", "arm", "clinic", "off", "w")])[kept, ]
}

trial <- right_censor(patients(90))
small <- right_censor(patients(30))[c("time", "event", "x", "arm")]
visits <- inspect(patients(45))
reported <- truncate(patients(90), 0, c(24, 32, 48, 64))[c("time", "limit", "x")]
window <- truncate(patients(100), c(0, 4, 8), c(32, 48, NA))
binned <- with(window, data.frame(time = ceiling(time / 4) * 4 - 4, upper = ceiling(time / 4) * 4, entry, limit, x))
# The density rises up to the limit faster than any log-logistic's can.
rising <- data.frame(time = round(10 * qbeta(ppoints(20), 2, 0.6), 3), limit = 10)

SOURCES <- c(
  heart = "llfit.datasets.heart_failure(), CC BY 4.0; event = died.",
  trial = "Simulated: right-censored, with tied times. site2 and site3 are dummies of one factor.",
  small = "Simulated as trial.",
  visits = "Simulated: exact, left-, right- and interval-censored.",
  reported = "Simulated: right-truncated.",
  window = "Simulated: truncated on both sides.",
  binned = "window, with the times in bins of 4.",
  rising = "Quantiles of 10 * Beta(2, 0.6), right-truncated at 10."
)
