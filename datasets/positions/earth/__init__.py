"""Files of positions on the Earth, read as ECEF at GPS time: CSV, NMEA and RTKLIB solutions."""
