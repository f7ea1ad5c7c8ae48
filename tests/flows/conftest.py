import httpx
import pytest


@pytest.fixture(scope="session")
def prefect_api(prefect_env):
    """Lists what the shared server knows, as its UI would."""

    def read(collection, **filters):
        url = f"{prefect_env['PREFECT_API_URL']}/{collection}/filter"
        return httpx.post(url, json=filters, trust_env=False, timeout=60).raise_for_status().json()

    return read
