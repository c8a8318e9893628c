"""Alerts: who gets which, how they read, and their delivery from the outbox."""
