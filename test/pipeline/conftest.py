import pytest

from support.rig import Rig, bench_config


@pytest.fixture(params=["phd", "fused"])
def filter_name(request):
    return request.param


@pytest.fixture
def new_rig(filter_name):
    """Makes rigs for each filter. Positional values change the config."""
    return lambda values=None, **options: Rig(bench_config(filter_name, values), **options)
