"""From balance equations to a linear model."""
