"""The scheme `mrc-peak`: matched filters as the paper charges them.

Every link is charged the array's peak gain toward every point, whatever its beam sends there, and a served
link gets at least a least power. The second rule is not convex. So the powers are first optimised without
it, and then links are dropped until it holds. Last, silent transmitters get a link back if there is room.
"""

from dataclasses import replace

import numpy as np

from pzbf.core.arrays import Array, power
from pzbf.core.errors import InfeasibleError
from pzbf.solvers.beams.repair import HEADROOM
from pzbf.solvers.beams.scaled_network import Network
from pzbf.solvers.evaluate import evaluate, interference, is_served
from pzbf.solvers.fast.priced_schemes import mrc_beams
from pzbf.solvers.instance import Instance, total_power
from pzbf.solvers.schemes import Attempt, Options

DROPPED_SHARE = 0.25  # one round drops this share of the links that are under their least power


def charged_at_peak(instance: Instance) -> Instance:
    """The instance in which a beam w puts ``trace(R) |w|^2`` watts on a point of covariance R.

    That is never less than the true ``w^H R w``. On a direct path it is the path gain times the peak gain.
    """
    peak = total_power(instance.leakage) + total_power(instance.leakage_rays) + instance.leakage_floor
    no_path, no_rays = np.zeros_like(instance.leakage), instance.leakage_rays[:, :, :0]
    return replace(instance, leakage=no_path, leakage_rays=no_rays, leakage_floor=peak)


def mrc_peak_beams(instance: Instance, options: Options) -> Attempt:
    """The best design found while dropping links, in which each served link has `Options.link_min_w`."""
    charged = charged_at_peak(instance)
    least_w = np.broadcast_to(options.link_min_w, instance.budget_w.shape)[instance.serving]
    allowed, rank = instance.link_max_w >= least_w, _rank_in_transmitter(instance)
    best, best_rate = None, -1.0
    while True:
        try:
            restricted = replace(charged, link_max_w=np.where(allowed, instance.link_max_w, 0))
            beams = mrc_beams(restricted, Options()).beams
        except InfeasibleError:
            if best is None and not least_w.any():
                raise
            break
        link_power_w, allowed = power(beams).sum(axis=1), is_served(beams)
        weak = np.flatnonzero(allowed & (link_power_w < least_w))
        raised = _raised(charged, beams, least_w) if len(weak) else beams
        score = evaluate(charged, raised)
        if not score.broken and score.sum_rate > best_rate:
            best, best_rate = raised, score.sum_rate
        if not len(weak):
            break
        # A transmitter's matched filters interfere with each other, so its weaker links go first.
        order = weak[np.lexsort((link_power_w[weak], -rank[weak]))]
        spare = instance.max_excluded - np.count_nonzero(~allowed)
        allowed[order[: max(min(int(DROPPED_SHARE * len(weak)), spare), 1)]] = False
    if best is None:
        raise InfeasibleError(
            "found no powers that give link_min_dbm and min_rate to all but max_excluded links"
        )
    firsts = np.flatnonzero((rank == 0) & (least_w > 0) & (instance.link_max_w >= least_w))
    best = _refilled(charged, best, least_w, firsts)
    return Attempt(best, [evaluate(charged, best).sum_rate])


def _refilled(charged: Instance, beams: Array, least_w: Array, candidates: Array) -> Array:
    """Serve each candidate link of a silent transmitter, if its least power fits and the sum rate rises."""
    net, rate = Network(charged), evaluate(charged, beams).sum_rate
    candidates = candidates[net.usable[candidates]]
    for link in candidates[np.argsort(-net.snr[candidates], kind="stable")]:
        if beams[charged.serving == charged.serving[link]].any():
            continue
        more = beams.copy()
        more[link] = net.direct[link] * np.sqrt(least_w[link] / power(net.direct[link]).sum())
        score = evaluate(charged, more := _raised(charged, more, least_w))
        if not score.broken and score.sum_rate > rate:
            beams, rate = more, score.sum_rate
    return beams


def _rank_in_transmitter(instance: Instance) -> Array:
    """[L] each link's place among its transmitter's links, from 0 for the strongest channel."""
    net = Network(instance)
    strength = net.to_slots(power(net.direct).sum(axis=1), filler=-1)
    return net.to_links((-strength).argsort(axis=1).argsort(axis=1))


def _raised(charged: Instance, beams: Array, least_w: Array) -> Array:
    """Beams [L, K] with the powers ``least + f max(p - least, 0)``, for the largest f in [0, 1] that fits.

    If the least powers alone are too much, f is 0, and the beams break a limit.
    """
    link_power_w, served = power(beams).sum(axis=1), is_served(beams)
    directions = beams / np.sqrt(np.where(served, link_power_w, 1))[:, None]

    def used_w(watts: Array) -> Array:
        sent = np.bincount(charged.serving, watts, len(charged.budget_w))
        return np.r_[interference(charged, directions * np.sqrt(watts)[:, None]), sent]

    base_w, surplus_w = least_w * served, np.maximum(link_power_w - least_w, 0)
    room_w, wanted_w = HEADROOM * np.r_[charged.limit_w, charged.budget_w] - used_w(base_w), used_w(surplus_w)
    factor = np.clip((room_w[wanted_w > 0] / wanted_w[wanted_w > 0]).min(initial=1), 0, 1)
    return directions * np.sqrt(base_w + factor * surplus_w)[:, None]
