# The SVD in R, which calls gesdd. Takes the order; prints a label, the seconds and the error.
n <- as.integer(commandArgs(trailingOnly = TRUE)[1])
set.seed(0)
a <- matrix(rnorm(n * n), n)
seconds <- Inf
for (round in 1:3) {
  started <- Sys.time()
  f <- svd(a)
  seconds <- min(seconds, as.numeric(Sys.time() - started, units = "secs"))
}
cat("svd", seconds, norm(f$u %*% (f$d * t(f$v)) - a, "F") / norm(a, "F"), "\n")
