# Writes cycles_moran.json: Rscript cycles_moran.R
library(spdep)
set.seed(5)
longitude <- round(runif(30, 5, 15), 3)
latitude <- round(runif(30, 47, 55), 3)
value <- round(latitude / 2 + rnorm(30), 3)
nearest <- knn2nb(knearneigh(cbind(longitude, latitude), k = 4, longlat = TRUE))
borders <- cell2nb(5, 6, type = "rook")
test <- function(neighbours) {
  found <- moran.test(value, nb2listw(neighbours, style = "W"), alternative = "two.sided")
  list(i = found$estimate[[1]], z = found$statistic[[1]], p = found$p.value)
}
jsonlite::write_json(
  list(
    longitude = longitude, latitude = latitude, value = value, neighbours = lapply(borders, c),
    nearest = test(nearest), borders = test(borders)
  ),
  "cycles_moran.json", auto_unbox = TRUE, digits = 12
)
