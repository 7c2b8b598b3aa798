"""Reading RINEX 2, 3 and 4, and SP3, into the arrays that the `gps` package works on."""
