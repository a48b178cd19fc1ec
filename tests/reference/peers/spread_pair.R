# Writes spread_pair.json: a simulated pair of skewed counts, and what R makes of it.
# Run in this folder: Rscript spread_pair.R
set.seed(6)
n <- 240
level <- exp(2.5 + 1.2 * cos(2 * pi * (1:(n + 3)) / 26) + 0.5 * arima.sim(list(ar = 0.7), n + 3))
source <- rpois(n, level[4:(n + 3)])
target <- rpois(n, 80 * level[1:n] / (25 + level[1:n]))
x <- source[1:(n - 3)]
y <- target[4:n]
h <- function(fitted) sqrt(1 - sum((y - fitted)^2) / sum((y - mean(y))^2))

cubic <- lm(y ~ x + I(x^2) + I(x^3))
scores <- model.matrix(cubic) * resid(cubic) / (1 - hatvalues(cubic))
bartlett <- pmax(1 - abs(outer(seq_along(x), seq_along(x), "-")) / 14, 0)
bread <- summary(cubic)$cov.unscaled
robust <- sqrt(diag(bread %*% t(scores) %*% bartlett %*% scores %*% bread))

# Ten bins, equal in the square root; from the top, one with fewer than five joins the next.
root <- sqrt(x)
bin <- pmin(floor((root - min(root)) / diff(range(root)) * 10), 9)
for (b in 9:1) if (sum(bin == b) < 5) bin[bin == b] <- b - 1
nodes <- tapply(x, bin, mean)
heights <- tapply(y, bin, mean)
piece <- findInterval(x, nodes, all.inside = TRUE)
lines <- heights[piece] + (x - nodes[piece]) * (diff(heights) / diff(nodes))[piece]

# ksmooth puts the kernel's quartiles at a quarter of its bandwidth.
bandwidth <- 1.06 * sd(root) * length(root)^-0.2 * qnorm(0.75) / 0.25
smooth <- ksmooth(root, y, "normal", bandwidth, x.points = root)$y[rank(root, ties.method = "first")]

jsonlite::write_json(list(
  source = source, target = target, lag = 3, r = cor(x, y),
  polynomial = sapply(1:6, function(degree) h(fitted(lm(y ~ poly(x, degree))))),
  piecewise = h(lines), kernel = h(smooth),
  estimate = unname(coef(cubic)), standard_error = unname(coef(summary(cubic))[, 2]),
  p_value = unname(coef(summary(cubic))[, 4]), robust_standard_error = unname(robust),
  bonferroni = sqrt(1 / (1 + 296 / 3 / qf(0.01 / 74340, 3, 296, lower.tail = FALSE)))
), "spread_pair.json", auto_unbox = TRUE, digits = NA)
