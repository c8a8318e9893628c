"""What can be wrong with an image as a whole. Light to import."""


class UnusableImageError(ValueError):
    """The image cannot be searched, so it says nothing about the sky. Trying again cannot help."""
