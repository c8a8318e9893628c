from tests.services.conftest import cli  # noqa: F401
