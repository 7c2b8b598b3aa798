"""The compiler, and the inner loops that several families of estimators use."""
