"""The arrays that the kernels work on, in the solver's units: noise, budgets and limits all equal one.

The constraints are the transmitters' power budgets, the links' power caps, and the interference limits at the
protection points. A constraint's load is the share of it that the beams use, and its price is its dual
variable. Only the limits in a working set carry a price.

In the shapes, M counts transmitters, L links, K antennas, C protection points, R rays to each point, and N
interference limits. A transmitter has at most n links. Q served links have caps. The working set has V
limits, which lie at W points. A prime marks a length that is padded to a whole number of vector lanes.
"""

from pzbf.core.compiled.array_table import Complex2, Complex3, Real1, Real2, Table, Whole1, Whole2


class NetworkArrays(Table):
    """The network, which no kernel changes. `Network` explains the arrays of the same names.

    A transmitter's audience is the set of receivers that it steers for: those it serves, and others that hear
    it well. The last four arrays have one entry for each pair of a transmitter and a receiver in its
    audience.
    """

    paths: Complex3  # [M, C R, K]
    point_floor: Real2  # [M, C]
    limit_point: Whole1  # [N]
    limit_weight: Real2  # [M, N]
    direct: Complex2  # [L, K]
    own_error: Real1  # [L]
    cap: Real1  # [L]
    serving: Whole1  # [L]
    first_pair: Whole1  # [M + 1] where each transmitter's pairs start
    hearer: Whole1  # [pairs] the link whose receiver this is
    channel: Complex2  # [pairs, K] the channel from the transmitter to the receiver
    error: Real1  # [pairs] the power gain of the error in that channel


class Faint(Table):
    """The H channels that each transmitter holds. Those that it does not steer around are called faint."""

    channel: Complex3  # [M, H, K] in the instance's units
    hearer: Whole2  # [M, H] the link at the far end of each channel
    scale: Real2  # [M, H] turns a power gain into solver units; zero unless the channel is faint
    error: Real2  # [M, H] the channel error's gain in solver units; zero unless the channel is faint


class Links(Table):
    """A set of served links, and the present iterate for each. Arrays are [L] unless marked otherwise."""

    first: Whole1  # [M + 1] where each transmitter's served links start in `member`
    member: Whole1  # the served links, sorted by transmitter
    cap_index: Whole1  # the index of the link's cap among the constraints of `Limits`, or -1 if it has none
    least_sinr: Real1
    fair: Whole1  # [1] one if the objective sums the logarithms of the rates, and zero if it sums the rates
    priority: Real1  # the factor on the link's term in the objective
    weight: Real1  # a further factor on that term, which applies while the link is under its least SINR
    background: Real1  # interference from transmitters that do not steer around the receiver
    noise: Real1  # noise plus interference, as the iteration assumes it
    true_noise: Real1  # noise plus interference, as the present beams cause it
    uplink: Real1  # q, the price of interference at the receiver; zero unless the link is served
    damping: Real2  # [2, L] the share of a full fixed-point step that `noise` and `uplink` take
    drift: Real2  # [2, L] the last full step of `noise` and of `uplink`, as the logarithm of a ratio
    # [L, K'] u, the beam's direction, scaled so that the link's receiver hears amplitude one.
    vectors: Complex2
    norm: Real1  # |u|^2
    cost: Real1  # t, what a unit of signal power costs at the present prices, in nats
    signal: Real1  # s, the signal power; the beam is sqrt(s) u
    slope: Real1  # -ds/dt
    lift: Real1  # ds/d(barrier)
    shortfall: Real1  # the share of its least SINR that a link lacks, once it no longer aims to reach it


class Limits(Table):
    """The M + Q + V constraints that carry a price: the budgets, then the caps, then the working set.

    The arrays have room for all N limits and C points.
    """

    counts: Whole1  # M + Q, V, W, and the number of limits that joined the working set at its last revision
    price: Real1  # in nats for the whole constraint
    slack: Real1  # the interior-point method's own estimate of 1 - load
    load: Real1  # the share of the constraint that the beams use
    step: Real1  # the Newton step on `price`
    working: Whole1  # [V] the limits in the working set
    column: Whole1  # [V] where the protection point of each such limit stands in `points`
    points: Whole1  # [W] the protection points of the working set
    every_load: Real1  # [N] the load of every limit, as of the last call of `load_every_limit`
    standing: Whole1  # [N] each limit's flags, `working_set.WORKING` and `working_set.FORGOTTEN`
    scratch: Whole1  # [max(N, C)]


class Work(Table):
    """Scratch space, with room for at least W points and V limits, and for J rays and receivers together.

    T is a transmitter's price matrix, so that a beam w costs ``w^H T w``. X is a triangular root of its
    inverse, with ``X^H X = T^-1``. Most arrays hold values for one transmitter at a time.
    """

    # [M, K, K'] left by `respond` for `newton_step`: X^T if the links share one X, or else T.
    matrix: Complex3
    point_price: Real1  # [W] what the transmitter pays for a unit of interference at each point
    at_point: Real1  # [W + 1] a sum for each point, and last one for the transmitter's power
    # [J + 2 n, K'] a matrix whose rows are the transmitter's rays, then its audience's channels.
    rows: Complex2
    row_price: Real1  # [J] the price of interference along each row of that matrix
    row_pair: Whole1  # [J] for a row that is a channel, the index of its pair in `NetworkArrays`
    mapped: Complex2  # [J + 2 n, K'] the product of `rows` and a K by K matrix
    own: Complex2  # [n, K'] a vector for each of the transmitter's links
    columns: Complex2  # [K, n'] conjugated beams
    # [J, n'] the product of `rows` and `columns`: each beam's amplitude along each ray or channel.
    heard: Complex2
    powers: Real1  # [max(C R, H)]
    root: Complex2  # [D, D'] the X that `invert_root` computes, where D = max(K, n)
    root_transposed: Complex2
    root_conjugated: Complex2
    factor: Complex2  # [W + 1, n' + n K'] F of the module `curvature`, whose Hessian is Re(F F^H)
    across: Complex2  # [K + 2 n + 2, (W + 1)'] the right factors of the products in `_paired_hessian`
    down: Real2  # [W + 1, n + 2] the real left factor in `_paired_hessian`
    products: Complex2  # [4, (W + 1)']
    hessian: Real2  # [W + 1, W + 1]
    budget_terms: Real2  # [M, W + 1] coefficients that give each budget's Newton step from the points' steps
    cap_terms: Real2  # [Q, W + 2] coefficients that give each cap's Newton step from the points' steps
    share: Real1  # [V] the transmitter's `limit_weight` on each limit of the working set
    system: Real2  # [V, V] the matrix of the Newton system for the working set


class Candidates(Table):
    """Sets of links to value. Each is one transmitter's present set with a link dropped, added, or both."""

    site: Whole1  # the transmitter of each candidate, in rising order
    drop: Whole1  # the column of `slots` whose link is dropped, or -1
    add: Whole1  # the column of `slots` whose link is added, or -1
    value: Real1  # the result: each candidate's value, in nats
    slots: Whole2  # [M, n] each transmitter's links that can be served, then -1
    least_sinr: Real1  # [L]
    priority: Real1  # [L]
    uplink: Real1  # [L] the price of interference at each receiver; zero unless the link is served
    outside: Real1  # [L] noise plus the interference from other transmitters
    # [n] the slots of the candidate being valued; this array and those below are scratch space.
    chosen: Whole1
    columns: Complex3  # [4, K, n']
    grams: Complex3  # [3, n, n'] H^H V, V^H S V and V^H V, in the symbols of the module `appraisal`
    square: Complex3  # [3, n, n']
    crosstalk: Real2  # [n, n] by receiver and beam
    numbers: Real2  # [7, n]


class Report(Table):
    """The numbers that a kernel returns, as its docstring lists them."""

    values: Real1
