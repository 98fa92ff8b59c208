"""The requests, replies and events, named as in the OpenAPI document."""

from ._generated.models import *  # noqa: F403
