"""Coverage, completeness, rates, exports and figures."""
