"""A tracker as a config names it: one line of a comparison."""

from dataclasses import dataclass, field
from typing import Any

from mottrack.trackers import TRACKERS


@dataclass(frozen=True, eq=False)
class TrackerSpec:
    """A tracker with its parameters as given, or else another program's `results`: a file a sequence.

    `link` holds the parameters of the linking step, and is None without one. Without `pixels`, neither
    the tracker nor the linking sees the images.
    """

    label: str
    name: str = ""
    params: dict[str, Any] = field(default_factory=dict)
    link: dict[str, Any] | None = None
    results: dict[str, str] | None = None
    mode: str = "online"
    deterministic: bool = True
    starts_from: tuple[str, ...] = ("detections", "boxes")
    pixels: bool = True

    def seeds(self, wanted: list[int]) -> list[int]:
        return [0] if self.deterministic else wanted

    def to_json(self) -> dict[str, Any]:
        """An entry for the `trackers` of a config, with every parameter spelt out."""
        entry: dict[str, Any] = {"label": self.label}
        if self.results is None:
            entry |= {"name": self.name, "params": TRACKERS.check(self.name, self.params)}
        else:
            entry |= {"results": self.results, "mode": self.mode}
        if self.link is not None:
            from mottrack.trackers.linking import LinkParams

            entry["link"] = LinkParams.parse(self.link, "link").model_dump(mode="json")
        return entry if self.pixels else entry | {"pixels": False}
