"""An example of an installable package of tofbench plugins."""
