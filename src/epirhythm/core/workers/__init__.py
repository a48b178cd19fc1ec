"""Work shared among cores or machines."""
