"""The arrays that the kernels work on, in the solver's units: noise, budgets and limits are one.

There are M transmitters, L links, K antennas, C points with R rays each, and N limits. A transmitter has
at most n links. Q links have caps, and the iteration watches V limits, which lie at W points. A prime marks
a length that is `padded`.
"""

from pzbf.core.compiled.array_table import Complex2, Complex3, Real1, Real2, Table, Whole1, Whole2


class NetworkArrays(Table):
    """The network, which no kernel changes. `Network` explains the arrays of the same names."""

    paths: Complex3  # [M, C R, K]
    point_floor: Real2  # [M, C]
    limit_point: Whole1  # [N]
    limit_weight: Real2  # [M, N]
    direct: Complex2  # [L, K]
    own_error: Real1  # [L]
    cap: Real1  # [L]
    serving: Whole1  # [L]
    first_pair: Whole1  # [M + 1] where each transmitter's audience starts in the next three
    hearer: Whole1  # a link
    channel: Complex2  # [pairs, K] from the transmitter to that link's receiver
    error: Real1  # of that channel


class Faint(Table):
    """The channels that are held, H a transmitter, of which those outside its audience are faint."""

    channel: Complex3  # [M, H, K] in the instance's units
    hearer: Whole2  # [M, H]
    scale: Real2  # [M, H] turns a power gain into solver units; zero unless the channel is faint
    error: Real2  # [M, H] in solver units; likewise


class Links(Table):
    """A set of served links and where the iteration stands on each. Arrays are [L] unless marked."""

    first: Whole1  # [M + 1] where each transmitter's served links start in `member`
    member: Whole1
    cap_row: Whole1  # the row of the link's cap in `Limits`, or -1
    least_sinr: Real1
    fair: Whole1  # [1] whether a link earns the logarithm of its rate, and not the rate
    priority: Real1  # the factor on what the link earns
    weight: Real1  # a further factor, while the link is under its least SINR
    background: Real1  # interference from transmitters that do not steer around the receiver
    noise: Real1  # noise plus interference, as the iteration assumes it
    true_noise: Real1  # and as the beams cause it
    uplink: Real1  # q, the price of interference at the receiver; zero unless the link is served
    pace: Real2  # [2, L] share of a full step that `noise` and `uplink` take
    drift: Real2  # [2, L] logarithm of their last full steps
    vectors: Complex2  # [L, K'] u, scaled so that the link's receiver hears amplitude one
    norm: Real1  # |u|^2
    cost: Real1  # t, of a unit of signal, in nats
    signal: Real1  # s; the beam is sqrt(s) u
    slope: Real1  # -ds/dt
    lift: Real1  # ds/d(barrier)
    shortfall: Real1  # share of its least SINR that the link has given up on


class Limits(Table):
    """The priced limits, stacked in M + Q + V rows: budgets, then caps, then watched limits.

    The arrays have room for all N limits and C points.
    """

    counts: Whole1  # M + Q, V, W, and how many limits joined when the watch was last revised
    price: Real1  # in nats for the whole limit
    slack: Real1  # the interior-point method's own estimate of 1 - load
    load: Real1
    step: Real1  # Newton's, on `price`
    watched: Whole1  # [V] which limits
    column: Whole1  # [V] where each one's point stands in `points`
    points: Whole1  # [W]
    every_load: Real1  # [N] as of the last `load_every_limit`
    standing: Whole1  # [N] a sum of the flags of `watch`
    scratch: Whole1  # [max(N, C)]


class Work(Table):
    """Scratch space, with room for at least W points and V limits, and for J rays and receivers."""

    matrix: Complex3  # [M, K, K'] from `respond` for `move_prices`: X^T if the links share one, or else T
    point_price: Real1  # [W] what the transmitter in hand pays for interference at each point
    at_point: Real1  # [W + 1] a sum for each point
    rows: Complex2  # [J + 2 n, K'] the transmitter's rays, then its audience's channels
    row_price: Real1  # [J]
    row_pair: Whole1  # [J] where a row of the audience stands in `NetworkArrays`
    mapped: Complex2  # [J + 2 n, K'] rows times a matrix
    own: Complex2  # [n, K']
    columns: Complex2  # [K, n'] conjugated beams
    heard: Complex2  # [J, n'] rows times columns
    powers: Real1  # [max(C R, H)]
    root: Complex2  # [D, D'] X of `invert_root`, for D = max(K, n)
    root_transposed: Complex2
    root_conjugated: Complex2
    factor: Complex2  # [W + 1, n' + n K'] F of `curvature`
    across: Complex2  # [K + 2 n + 2, (W + 1)'] the right factors of `paired_hessian`
    down: Real2  # [W + 1, n + 2] its real left factor
    products: Complex2  # [4, (W + 1)']
    hessian: Real2  # [W + 1, W + 1]
    site_rows: Real2  # [M, W + 1] what each budget's step needs once the points' steps are known
    cap_rows: Real2  # [Q, W + 2] likewise for the caps
    share: Real1  # [V] the transmitter's `limit_weight` on each watched limit
    system: Real2  # [V, V]


class Candidates(Table):
    """Sets of links to value, each one transmitter's present set with a link dropped, added, or both."""

    site: Whole1  # sorted
    drop: Whole1  # a slot, or -1
    add: Whole1
    value: Real1  # the result, in nats
    slots: Whole2  # [M, n] each transmitter's links that can be served, then -1
    least_sinr: Real1  # [L]
    priority: Real1  # [L]
    uplink: Real1  # [L] zero unless the link is served
    outside: Real1  # [L] noise from other transmitters
    chosen: Whole1  # [n] scratch from here on: the slots of one set
    columns: Complex3  # [4, K, n']
    grams: Complex3  # [3, n, n'] H^H V, V^H S V and V^H V over all of a transmitter's slots
    square: Complex3  # [3, n, n']
    crosstalk: Real2  # [n, n] by receiver and beam
    numbers: Real2  # [7, n]


class Report(Table):
    """The numbers that a kernel returns, as its docstring lists them."""

    values: Real1
