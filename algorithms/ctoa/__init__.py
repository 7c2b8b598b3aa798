"""What the CToA estimators share: the beacon filter, the first fix and the clock front end."""
