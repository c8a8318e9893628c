"""Find faint orbital debris tracks in telescope frames."""
