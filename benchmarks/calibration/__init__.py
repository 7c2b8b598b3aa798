"""Work on a venue: its offsets and error model for `calibrate`, and its best accuracy for `bounds`."""
