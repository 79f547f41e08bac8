# glmnet's paths on the files that `peers.in_a_process` writes. Prints each one's seconds.
suppressMessages(library(glmnet))
family <- commandArgs(TRUE)[1]
# Like ours, its paths go on to the end of the grid unless the outcomes separate.
glmnet.control(fdev = 0, devmax = if (family == "gaussian") 1 else 0.999)

read <- function(name) readBin(name, "double", file.size(name) / 8)
X <- matrix(read("X"), ncol = length(read("groups")))
y <- matrix(read("y"), nrow(X))
if (family == "cox") colnames(y) <- c("time", "status")
lambdas <- read("lambdas")
samples <- lapply(strsplit(readLines("samples"), " "), function(rows) as.integer(rows) + 1)
fit <- function(rows) suppressWarnings(glmnet(X[rows, ], y[rows, ], family, lambda = lambdas))$beta

invisible(fit(samples[[1]]))
active <- file("active", "wb")
for (rows in samples) {
  start <- Sys.time()
  beta <- fit(rows)
  cat(as.numeric(Sys.time() - start, units = "secs"), "\n")
  padded <- as.matrix(beta)[, pmin(seq_along(lambdas), ncol(beta))]
  writeBin(as.raw(padded != 0), active)
}
close(active)
