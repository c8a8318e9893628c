"""The Radon transform and its FFTW plans."""
