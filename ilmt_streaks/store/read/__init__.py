"""Queries: listings, the cone search, and what reports and health checks read."""
