"""The stored format of a results folder, and how one is put in place."""
