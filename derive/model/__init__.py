"""Systems as data: chains, parameters and distributions, and the builders that make them."""
