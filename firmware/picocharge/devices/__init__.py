"""One power stage for each circuit, the charger that joins a stage to its channels, and the protectors."""
