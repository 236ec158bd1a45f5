"""Connections to S3, configured as the AWS tools are: by AWS_* variables and ~/.aws."""

import atexit
import functools
import os
from contextlib import suppress
from typing import Any

from zarr.core.sync import sync

from fairsweep.errors import missing_packages


def file_system(*, for_zarr: bool = False) -> Any:
    """One connection for each set of settings. zarr's runs on zarr's own event loop."""
    settings = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
    return _connected(settings, for_zarr)


@functools.cache
def _connected(settings: object, for_zarr: bool) -> Any:
    try:
        import s3fs
    except ImportError:
        raise missing_packages("s3fs", "a store on S3") from None
    files = s3fs.S3FileSystem(
        asynchronous=for_zarr, use_listings_cache=False, skip_instance_cache=True
    )
    if for_zarr:
        atexit.register(_close, files)
    return files


def _close(files: Any) -> None:
    """Or aiohttp would complain as Python exits."""
    with suppress(Exception):
        sync(sync(files.set_session()).close(), timeout=2)
