"""A simulated GNSS receiver, its sky and its surroundings."""
