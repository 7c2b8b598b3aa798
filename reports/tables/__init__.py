"""The leaderboards, and what they say in sentences."""
