"""The channels of a network too large to hold them all."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pzbf.core.arrays import Array


@dataclass(frozen=True, eq=False)
class NearChannels:
    """H channels of each transmitter, its own links' among them, and a bound on the mean gain of the rest.

    A receiver of transmitter j hears each watt of a transmitter m that holds no channel to it as
    ``distant_gain[m, j]`` watts of noise. Rates are convex in the noise, so over the fading that is left out
    the mean rate is at least the rate so computed; and no rate passes the one with that noise left out.
    """

    gains: Array  # complex [M, H, K]; zero where a transmitter has fewer than H
    hearer: Array  # int [M, H] the link at the far end of each; any link where the gain is padding
    own_column: Array  # int [L] each link's index among the H channels of its own transmitter
    distant_gain: Any  # [M, M], or an operator like it; None if every channel is held

    @classmethod
    def of(cls, channels: "Array | NearChannels") -> "NearChannels":
        """A whole [M, L, K] array in this form, without a copy."""
        if isinstance(channels, NearChannels):
            return channels
        links = np.arange(channels.shape[1])
        return cls(channels, np.broadcast_to(links, channels.shape[:2]), links, None)

    @property
    def shape(self) -> tuple[int, int, int]:
        """(M, L, K), as of the whole array."""
        return len(self.gains), len(self.own_column), self.gains.shape[2]

    def at_receivers(self, heard: Array) -> Array:
        """[L] the total that each receiver hears, from the powers [M, H] on the held channels."""
        if self.distant_gain is None and heard.shape[1] == len(self.own_column):
            return heard.sum(axis=0)
        return np.bincount(self.hearer.ravel(), heard.ravel(), len(self.own_column))

    def distant_w(self, site_power_w: Array) -> Array:
        """[M] what each receiver of a transmitter hears over the channels that are left out."""
        return np.zeros(len(self.gains)) if self.distant_gain is None else site_power_w @ self.distant_gain
