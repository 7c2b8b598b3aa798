"""Opening files whatever their compression and encoding, and writing them safely."""
