"""tofbench's Wi-Fi ranging and CToA models, as pure functions on arrays."""
