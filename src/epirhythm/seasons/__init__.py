"""When the season is: the seasonal curve and its Bayesian fit."""
