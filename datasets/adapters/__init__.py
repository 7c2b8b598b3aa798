"""One module per file format. Every `Adapter` in this folder is found."""
