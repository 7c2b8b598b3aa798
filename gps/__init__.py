"""tofbench's satellite navigation models, as pure functions on arrays."""
