"""Values printed in the papers, for `paper_values.py` and the tests."""

# Eskeland (2017), for IFORM contours of 25, 10 and 1 years: the upper bound (tables 7 to 9), the
# worst concave region (10 to 18), and the IFORM and isodensity factors (19 to 32).
YEARS = (25, 10, 1)
ESKELAND = {
    "west-shetland-total": (
        "5.1445e-5 1.1765e-4 8.7393e-4",
        "3.7327e-5 8.9620e-5 7.7166e-4",
        "2.89 2.77 2.43",
        "2.17 2.11 1.99",
    ),
    "west-shetland-wind": (
        "8.6806e-5 2.0714e-4 0.0018",
        "3.8988e-5 9.6825e-5 9.1372e-4",
        "2.90 2.82 2.77",
        "0.77 0.79 0.85",
    ),
    "west-shetland-swell": (
        "4.7138e-5 1.0643e-4 7.5871e-4",
        "3.6190e-5 8.7421e-5 7.3533e-4",
        "2.79 2.64 2.30",
        "2.02 1.98 1.86",
    ),
    "west-africa-swell": (
        "8.0733e-5 1.9002e-4 0.0016",
        "4.6939e-5 1.1483e-4 0.0010",
        "3.62 3.50 3.19",
        "1.33 1.35 1.40",
    ),
    "nw-australia-total": (
        "3.1074e-5 7.3812e-5 6.3456e-4",
        "1.2558e-5 3.1283e-5 3.1261e-4",
        "2.77 2.75 2.72",
        "1.23 1.24 1.34",
    ),
    "nw-australia-wind": (
        "2.7117e-5 6.4318e-5 5.5009e-4",
        "1.4549e-5 3.6386e-5 3.3596e-4",
        "3.26 3.24 3.05",
        "3.47 3.15 2.23",
    ),
    "nw-australia-swell": (
        "6.7988e-6 1.6705e-5 1.5845e-4",
        "- - -",
        "1.50 1.48 1.40",
        "1.15 1.14 1.13",
    ),
}

# Mackay and Haselsteiner (2021), equations 18, 20 and 24, with Tp = 1.2796 Tz.
ONE_PEAK = "2 * Hs / (1 + 0.007 * (1.2796 * Tz - 30)**2)"
TWO_PEAKS = (
    "4 * Hs / (1 + 0.1 * (1.2796 * Tz - 25)**2) + 1.1 * Hs / (1 + 0.05 * (1.2796 * Tz - 12.5)**2)"
)
ELLIPTIC = "sqrt(1.4 * (Hx - Hy)**2 / 2 + 5 * (Hx + Hy)**2 / 2)"

# Their tables 1 to 4, for IFORM, direct sampling, ISORM, highest density, and all sea states.
TABLE_1 = (14.51, 14.55, 18.23, 17.13, 14.53)
TABLE_2 = (16.57, 16.63, 20.47, 19.10, 17.00)
TABLE_3 = (10.33, 10.20, 12.37, 11.49, 10.7)
TABLE_3_FAILURE = (1.80, 2.28, 0.05, 0.23)
TABLE_4_OPTIMISED = (9.16, 9.0, 1.0, 1.0)
TABLE_4_OMNIDIRECTIONAL = (1.16, 1.11, 0.11, 0.07)
