#!/usr/bin/env Rscript
# Times one decision by an installed R package deepgp, on one core: a cold
# two-layer fit with gaussian kernels and nugget 1e-6, then ALC over the
# candidates, which are also the reference set.
#
#   OPENBLAS_NUM_THREADS=1 Rscript deepgp.R RUNS.csv CANDIDATES.csv SWEEPS DRAWS [SEED]
#
# Both files have a header and inputs in the unit cube. The last column of the
# runs is the standardised output. The times leave out starting R and reading.

arguments <- commandArgs(trailingOnly = TRUE)
if (!length(arguments) %in% 4:5) {
  stop("usage: deepgp.R RUNS.csv CANDIDATES.csv SWEEPS DRAWS [SEED]", call. = FALSE)
}
runs <- as.matrix(read.csv(arguments[1]))
candidates <- as.matrix(read.csv(arguments[2]))
sweeps <- as.integer(arguments[3])
draws <- as.integer(arguments[4])
if (is.na(sweeps) || is.na(draws) || draws < 1 || sweeps < 1 || sweeps %% (2 * draws) != 0) {
  stop("SWEEPS must be a multiple of twice DRAWS", call. = FALSE)
}
set.seed(if (length(arguments) == 5) as.integer(arguments[5]) else 1)

Sys.setenv(OMP_NUM_THREADS = 1)
suppressPackageStartupMessages(library(deepgp))

fit_time <- system.time({
  fit <- fit_two_layer(runs[, -ncol(runs), drop = FALSE], runs[, ncol(runs)],
                       nmcmc = sweeps, cov = "exp2", true_g = 1e-6, verb = FALSE)
  fit <- trim(fit, burn = sweeps / 2, thin = sweeps / (2 * draws))
})
alc_time <- system.time(alc <- ALC(fit, candidates, ref = candidates, cores = 1))

cpu <- function(time) time[["user.self"]] + time[["sys.self"]]
cat("version,draws,fit_s,alc_s,fit_cpu_s,alc_cpu_s,best_candidate\n")
cat(sprintf("%s,%d,%.3f,%.3f,%.3f,%.3f,%d\n", packageVersion("deepgp"), fit$nmcmc,
            fit_time[["elapsed"]], alc_time[["elapsed"]], cpu(fit_time), cpu(alc_time),
            which.max(alc$value)))
