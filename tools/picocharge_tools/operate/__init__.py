"""Working a running board: starting, stopping, setting and calibrating it, and showing its status."""
