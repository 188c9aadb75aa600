"""What a lithium cell shows of itself under charge, whatever the settings say: its kind and its size."""
