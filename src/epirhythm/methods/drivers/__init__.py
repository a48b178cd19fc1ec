"""How cases follow a driver, such as temperature, beyond their season and trend."""
