# Where double precision stops being enough, and where wide precision does.
#
# All are in units of the shock's variance or standard deviation, so no choice
# depends on the data's units or level. A "condition" is the factor by which
# rounding errors can grow; docs/method.md has the reasoning.

cdef extern from *:
    """
    #define ROUNDING 0x1p-53
    #define DOUBLE_CONDITION 2e5
    #define WIDE_CONDITION 1e23
    #define REFLECTION_CONDITION 1e18
    #define DOUBLE_GAIN 1e4
    #define DOUBLE_VALUE 1e5
    #define DOUBTFUL_GAIN 1e9
    #define NEGLIGIBLE 1e-50
    #define UNDERFLOWING 1e-250
    """
    const double ROUNDING
    # The largest condition of a covariance recursion, in each precision.
    const double DOUBLE_CONDITION
    const double WIDE_CONDITION
    # The same for reflecting some roots but not others, which squares the polynomial.
    const double REFLECTION_CONDITION
    # The largest amplification by a fixed filter that runs in double precision.
    const double DOUBLE_GAIN
    # The largest value that may cancel against a stand-in for a gap in double precision.
    const double DOUBLE_VALUE
    # An AR factor that may amplify by more than this may have a root on the circle.
    const double DOUBTFUL_GAIN
    # Below wide rounding. Decaying terms are dropped here, long before they are subnormal.
    const double NEGLIGIBLE
    # The same for terms in proportion to the data, which may be far smaller than sigma.
    const double UNDERFLOWING

cdef enum Status:
    OK
    NO_MEMORY
    INFINITE  # the series holds an infinity
    OVERFLOW  # a result is beyond the range of a double
    ILL_CONDITIONED  # wide precision is not enough
    DOUBTFUL  # an AR root may be on or inside the unit circle
    UNDETERMINED  # the data have not pinned down the diffuse start
    DEPENDENT  # a regressor, or the series, is a combination of the regressors before it
    TOO_FEW  # observations for the parameters
    INFEASIBLE  # no causal model has the fixed coefficients
    INTERRUPTED  # by a signal
