"""What the papers' estimators share: the EKF, the Bayesian grid, the particles and their observation model."""
