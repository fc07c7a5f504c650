# The same work in R: plainly, as an ecologist would write it, and tuned.
# Usage: Rscript baseline.R FOLDER. It prints lines of: name, value.
suppressMessages(library(lme4))
set.seed(1)
folder <- commandArgs(trailingOnly = TRUE)[1]
read <- function(name, ...) read.csv(file.path(folder, paste0(name, ".csv")), ...)
say <- function(name, value) cat(name, ",", format(value, digits = 15), "\n", sep = "")
seconds_each <- function(count, work) {
  used <- system.time(for (i in seq_len(count)) work(i))
  (used[["user.self"]] + used[["sys.self"]]) / count
}

census <- transform(read("census"), z = log(size), z_next = log(size_next), alive = fate == "alive")
first <- census[census$taxon == census$taxon[1], ]
normal <- first[first$date == 2016, ]
stress <- first[first$date == 2017, ]
meshes <- read("meshes")
schedule <- as.matrix(read("schedule", header = FALSE)) + 1
chances <- read("probability")
resampled <- function(rows) rows[sample(nrow(rows), replace = TRUE), ]

mesh_of <- function(name) {
  row <- meshes[meshes$name == name, ]
  edges <- seq(row$lower, row$upper, length.out = row$bins + 1)
  list(z = (edges[-1] + edges[-length(edges)]) / 2, inner = edges[2:row$bins], held = c(row$smallest, row$largest))
}

with_recruits <- function(rows, ...) {
  recruits <- rows$z_next[rows$fate == "recruit"]
  settlement <- length(recruits) / sum(rows$size[rows$alive])
  setNames(c(..., settlement, mean(recruits), sd(recruits)), c("s0", "s1", "g0", "g1", "v0", "v1", "psi", "r0", "r1"))
}

fit_plain <- function(rows, mixed = FALSE) {
  known <- rows[rows$fate != "recruit", ]
  grown <- rows[rows$alive, ]
  growth <- lm(z_next ~ z, grown)
  spread <- glm(sqrt(pi / 2) * abs(residuals(growth)) ~ z, Gamma("log"), grown)
  if (!mixed) {
    return(with_recruits(rows, coef(glm(alive ~ z, binomial, known)), coef(growth), coef(spread)))
  }
  survival <- suppressMessages(glmer(alive ~ z + (1 | plot), known, binomial))
  c(with_recruits(rows, fixef(survival), coef(growth), coef(spread)), sd = sqrt(VarCorr(survival)$plot[1]))
}

fit_tuned <- function(rows) {
  known <- rows$fate != "recruit"
  x <- cbind(1, rows$z)
  growth <- .lm.fit(x[rows$alive, ], rows$z_next[rows$alive])
  spread <- glm.fit(x[rows$alive, ], sqrt(pi / 2) * abs(growth$residuals), family = Gamma("log"))
  survival <- glm.fit(x[known, ], rows$alive[known], family = binomial())
  with_recruits(rows, survival$coefficients, growth$coefficients, spread$coefficients)
}

kernel <- function(p, mesh) {
  z <- mesh$z
  survival <- plogis(p[["s0"]] + p[["s1"]] * z)
  if ("sd" %in% names(p)) {
    nodes <- seq(-6, 6, length.out = 61)
    survival <- drop(plogis(outer(p[["s0"]] + p[["s1"]] * z, p[["sd"]] * nodes, "+")) %*% prop.table(dnorm(nodes)))
  }
  sd <- exp(p[["v0"]] + p[["v1"]] * pmin(pmax(z, mesh$held[1]), mesh$held[2]))
  below <- outer(mesh$inner, seq_along(z), function(edge, j) pnorm(edge, p[["g0"]] + p[["g1"]] * z[j], sd[j]))
  recruits <- diff(c(0, pnorm(mesh$inner, p[["r0"]], p[["r1"]]), 1))
  (diff(rbind(0, below, 1)) + outer(recruits, p[["psi"]] * exp(z))) * rep(survival, each = length(z))
}

eigen_plain <- function(K, near = NULL, values_only = FALSE) {
  found <- eigen(K, only.values = values_only)
  list(value = Re(found$values[1]), vector = if (!values_only) abs(Re(found$vectors[, 1])))
}

eigen_tuned <- function(K, near = rep(1, nrow(K)), values_only = FALSE) {
  repeat {
    following <- drop(K %*% near)
    value <- sum(following) / sum(near)
    if (sum(abs(following - value * near)) < 1e-8 * sum(following)) break
    near <- following / sum(following)
  }
  list(value = value, vector = near)
}

# The log of each year's number of colonies, and the cover, along one run of years.
trajectory <- function(kernels, years, mesh) {
  n <- dnorm(mesh$z, 3.5, 1.2)
  colonies <- cover <- numeric(length(years))
  area <- exp(mesh$z)
  for (t in seq_along(years)) {
    n <- kernels[[years[t]]] %*% n
    colonies[t] <- sum(n)
    cover[t] <- sum(n * area)
  }
  log(colonies)
}

as_columns <- function(kernels, schedule, mesh) {
  n <- matrix(dnorm(mesh$z, 3.5, 1.2), length(mesh$z), nrow(schedule))
  for (t in seq_len(ncol(schedule))) {
    for (kind in 1:2) n[, schedule[, t] == kind] <- kernels[[kind]] %*% n[, schedule[, t] == kind]
    totals <- rbind(1, exp(mesh$z)) %*% n
  }
  log(totals[1, ])
}

# One resample of one group, with its sensitivities, its LTRE and a trajectory under each scenario.
# Plainly, each parameter's sensitivity takes a kernel. Tuned, only the kernel's own is worked out.
whole_draw <- function(fit, solve, mesh, near, by_parameter) {
  analyse <- function(p) {
    K <- kernel(p, mesh)
    w <- solve(K, near$w)$vector
    v <- solve(t(K), near$v)$vector
    if (!by_parameter) {
      return(list(K = K, elasticity = outer(v, w) * K / sum(v * w), slopes = 0))
    }
    moved <- function(name) kernel(replace(p, name, p[[name]] + 1e-6), mesh)
    list(K = K, slopes = sapply(names(p), function(name) drop(v %*% (moved(name) - K) %*% w)) / (1e-6 * sum(v * w)))
  }
  rates <- list(fit(resampled(normal)), fit(resampled(stress)))
  kernels <- lapply(rates, function(p) analyse(p)$K)
  ltre <- (rates[[2]] - rates[[1]]) * analyse((rates[[1]] + rates[[2]]) / 2)$slopes
  for (chance in split(chances$probability, chances$scenario)) {
    trajectory(kernels, 1 + (runif(length(chance)) < chance), mesh)
  }
}

message("R uses ", normalizePath(extSoftVersion()[["BLAS"]]))
mesh <- mesh_of("one")
K <- kernel(fit_plain(normal), mesh)
near <- list(w = eigen_tuned(K)$vector, v = eigen_tuned(t(K))$vector)
kernels <- list(K, kernel(fit_plain(stress), mesh))
say("check lambda", eigen_plain(K)$value)
say("check tuned lambda", eigen_tuned(kernel(fit_tuned(normal), mesh))$value)
say("check mixed lambda", eigen_plain(kernel(fit_plain(normal, TRUE), mesh))$value)
say("check log colonies", tail(trajectory(kernels, schedule[1, ], mesh), 1))

say("plain resample", seconds_each(100, function(i) eigen_plain(kernel(fit_plain(resampled(normal)), mesh), values_only = TRUE)))
say("tuned resample", seconds_each(100, function(i) eigen_tuned(kernel(fit_tuned(resampled(normal)), mesh), near$w)))
say("plain mixed", seconds_each(30, function(i) eigen_plain(kernel(fit_plain(resampled(normal), TRUE), mesh), values_only = TRUE)))
say("tuned mixed", seconds_each(30, function(i) eigen_tuned(kernel(fit_plain(resampled(normal), TRUE), mesh), near$w)))
count <- nrow(schedule)
say("plain trajectories", count * seconds_each(count, function(i) trajectory(kernels, schedule[i, ], mesh)))
say("tuned trajectories", seconds_each(1, function(i) as_columns(kernels, schedule, mesh)))
draws <- replicate(count, list(fit_tuned(resampled(normal)), fit_tuned(resampled(stress))), simplify = FALSE)
say("plain own kernels", count * seconds_each(count, function(i) trajectory(lapply(draws[[i]], kernel, mesh), schedule[i, ], mesh)))
say("plain study draw", seconds_each(25, function(i) whole_draw(fit_plain, eigen_plain, mesh, near, TRUE)))
say("tuned study draw", seconds_each(25, function(i) whole_draw(fit_tuned, eigen_tuned, mesh, near, FALSE)))
