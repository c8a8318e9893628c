"""Frames of made-up cameras, with every kind of artefact and track that is known."""
