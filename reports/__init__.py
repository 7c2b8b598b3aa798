"""tofbench's results folder, and the tables, figures and site made from it."""
