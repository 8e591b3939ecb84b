import pytest


@pytest.fixture(autouse=True)
def second_edition(monkeypatch):
    monkeypatch.setenv("SLPMM_EDITION", "2")
