"""Files of positions on the Earth, read as ECEF at GPS time: tables, NMEA, and what other programs write."""
