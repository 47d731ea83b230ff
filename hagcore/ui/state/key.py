"""The typed name of a value that a workspace remembers."""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

T = TypeVar("T")
KeyPath = tuple[str, ...]


@dataclass
class Key(Generic[T]):
    """As an attribute of a `Group` it takes that group's name and its own.

    `setting` names the field of the specification whose value it holds as it is, if there is one.
    """

    default: T
    path: KeyPath = ()
    setting: str = ""

    def __set_name__(self, group: type, name: str) -> None:
        self.path = (group.__name__, name)

    def __getitem__(self, part: str) -> "Key[T]":
        """One of a family, such as the rate of one currency."""
        return replace(self, path=(*self.path, part))

    def starting_at(self, default: T) -> "Key[T]":
        """The same key, where its default depends on the data."""
        return replace(self, default=default)


class Group:
    """Keys that are set and forgotten together."""

    path: KeyPath = ()

    def __init_subclass__(cls) -> None:
        cls.path = (cls.__name__,)

    @classmethod
    def named(cls, name: str) -> Key[Any]:
        return getattr(cls, name)


Keys = Key[Any] | type[Group]
