"""The compiled inner loops of the CToA estimators."""
