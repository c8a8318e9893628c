"""The survey's report: its data, words, figures and page."""
