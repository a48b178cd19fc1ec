"""`drivers`: whether weather or another series is followed by more or fewer cases."""
