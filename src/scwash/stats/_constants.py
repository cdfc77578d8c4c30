"""Every number that was chosen for the default fit, with its reason, in the order of the steps.

`docs/method.md` describes those steps. What a user may set is in `Options`. Numbers that only bound time, memory or
rounding stay beside the code that they serve, and so do those that only decide a warning.
"""

# Size factors

DETECTED_IN = 0.8
"""A gene votes if this share of the samples has it. One that is off in a group would pull that group down."""
WELL_MEASURED = 5
"""It votes in a sample that expects this many reads. A count's median is a sixth of a read low, which is then 3%."""
BEST_VOTERS, LEAST_VOTERS = 0.1, 20
"""In any sample this share of the genes votes, and this many. The median of fewer is noisier than a total."""

# Wild values

SCREEN_DF = 2
"""With fewer residual degrees of freedom, every value is as much to blame as any other."""
WILD = 1e-3
"""The share of genes in which normal noise would give a wild value."""
ALONE = 3.0
"""A wild value is also this many SDs from every other. One that matches the other group belongs to a gene with two
levels, as on the Y chromosome, and to pull it in would make a false call."""
CLEAR = 1.5
"""A value is pulled in fully at this many times each limit. On real counts, one read then moves a statistic by a
seventh at most, and nine in ten clear genes survive a stray zero. A wider range trades the second for the first."""

# Sample weights

WEIGHT_PASSES, WEIGHT_DAMPING = 6, 0.8
"""A whole step can overshoot, since each weight moves all the others. Six of these leave about a percent to go."""
WEIGHT_CAP = 20.0
"""No weight is further than this from the typical one, either way. A near copy of a sample would else take the fit."""
EIGENVALUE_FLOOR = 0.25
"""The eigenvalues below this quantile are raised to it. The smallest are those of near copies, which are not precise
merely because they agree."""

# Factors

GENES_PER_FACTOR, MAX_FACTORS = 10, 100
"""Each factor costs a coefficient in the fit across genes, which needs ten genes for each, and time as their square."""
MOST_GENES = 10_000
"""More genes do not lower the edge for weak factors: sample weights even the noise out only to within some percent."""
LEAST_NOISE = 1e-3
"""Of a typical direction's variance, the least in any. Copied samples leave none, and nothing could be whitened."""
LEAST_LEVEL = 0.5
"""Of that variance, the least noise along a contrast. Near copies would drag the quiet directions below it."""

# Variances

KNOTS, GENES_PER_KNOT = 4, 10
"""The variance falls with expression and then levels off, which four knots can follow."""
LEAST_VARIANCE = 1e-5
"""Of the median. The log of a smaller one would swamp the spread of all."""
MAX_PRIOR_DF = 1e4
"""Stands for infinity, where the variances differ by no more than chance."""
LEAST_DF = 0.5
"""Less rounds to none."""

# The centre

PILOT_PASSES, CONTROL_PASSES = 4, 20
"""Of Huber's reweighting. The pilot need only be near, and the controls have the last word."""
RIVAL_KERNEL = 0.25
"""Of a gene's error and the spread of all, in the search for a second mode. It adds 6% to the variance of a peak."""
RIVAL_SPREADS, RIVAL_ERRORS = 1.35, 2.5
"""A rival is this many spreads from the mode, as one of two equal peaks is from the other; and this many errors."""
RIVAL_HEIGHT, RIVAL_SURE = 0.55, 2.0
"""It has this share of the mode's height, by this many standard errors. A normal's flank has 0.42, and a third of the
genes have 0.5."""

# The prior

PRECISE = 0.25
"""The quantile of the errors at which `resolution` is taken: the well-measured genes set what can be resolved."""
UNRESOLVED = 0.5
"""Of the narrowest component, the scale of the effects that the point mass stands for. It is two steps down."""
LEAST_GENES = 0.3
"""The components' least mean weight, in genes. A clear gene draws on about three, and the likelihood gives it one."""

# The two accounts

MARGIN = 1.2
"""The factors never catch a batch whole, so their odds understate it. Without this margin, the two accounts together
make 6% to 7% false calls on real counts whose groups follow a factor."""
SCALE_PASSES = 8
"""In the inflation that the unchanged genes show. Each leaves about 3/(df + 3) of the error in the scale of a t."""
BY_SAMPLES, BY_GENES = 0.3, 5.0
"""With no real difference, log ξ has a variance of the first over m, as set on real counts, plus the second over the
number of genes. That is the variance of the log of a squared median of normal errors, which serves where ξ is fixed,
and is cautious where it is not."""
FEWEST_DF = 4
"""Below this m that variance grows no further: moderation then supplies most of each gene's."""
BY_BATCH = 0.06
"""Its least SD, as a share of the bound on a batch. No number of samples removes that, since no batch is one clean
factor."""
BY_BIOLOGY = 1.0
"""What a real difference adds to that variance. One commonly inflates the estimates' variance some e times."""
SIZE_NOISE = 0.5
"""The size is the smaller of two measures, and so strays upwards with about this share of it."""
PRIOR_ODDS = 0.02
"""Of the second account where no batch is allowed. They are low because a false list costs more than a short one, and
fall to 0 in step with the share of the tested variable that a batch must leave."""
NEGLIGIBLE = 0.02
"""An account less probable than this moves no error rate by more, and is not worth a fit of its own."""
DOUBT = 0.2
"""The second account's weight where the data cannot choose. Intervals then span both accounts, and a gene that rests on
the second alone has an lfsr of 0.8, far from a call. More would cost the ranking where there is a batch."""
