"""Monte Carlo studies: configs, samples, the driver, the store and the measures."""
