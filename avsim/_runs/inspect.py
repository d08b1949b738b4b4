"""What a viewer may ask about one vehicle."""

from avsim._micro.forces import Forces, forces_on

__all__ = ["Forces", "forces_on"]
