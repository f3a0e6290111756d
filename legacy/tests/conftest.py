"""Fixtures for the tests of the drop-in libraries; `make test-legacy` sets their environment."""

from pathlib import Path

import pytest
from programs import Builder


@pytest.fixture(autouse=True)
def original_methods(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.delenv("VARMET_METHOD", raising=False)


@pytest.fixture(params=["", "auto"], ids=["original", "auto"])
def method(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> str:
    """Runs a test under each value of VARMET_METHOD."""
    monkeypatch.setenv("VARMET_METHOD", request.param)
    return str(request.param)


@pytest.fixture(scope="session")
def build(tmp_path_factory: pytest.TempPathFactory) -> Builder:
    folder: Path = tmp_path_factory.mktemp("programs")
    return Builder(folder)
