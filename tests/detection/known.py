"""Cases that the shipped network or the search is known to get wrong. docs/model.md lists them."""

import pytest


def fails(reason):
    """Mark a case that fails today. It must lose the mark once it passes."""
    return pytest.mark.xfail(reason=reason, strict=True)
