"""Truth, anchors, floor plans, and tracks in and out."""
