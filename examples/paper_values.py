"""Print the papers' values beside ours. With --all, the 10-year and 1-year cases too."""

import sys

import published

import voronoicontour as vc

METHODS = {
    "IFORM": vc.iform_contour,
    "direct sampling": vc.direct_sampling_contour,
    "ISORM": vc.isorm_contour,
    "highest density": vc.highest_density_contour,
}


def row(label, theirs, ours):
    if ours is None:
        print(f"  {label:46} {theirs:>10} {'-':>10}")
    else:
        print(f"  {label:46} {theirs:>10} {ours:10.5g} {ours / float(theirs) - 1:+7.1%}")


print(f"{'Eskeland 2017':48} {'published':>10} {'ours':>10}")
for name, tables in published.ESKELAND.items():
    model = vc.load_model(name)
    for index, years in enumerate(published.YEARS if "--all" in sys.argv else [25]):
        bound, concave, iform, isodensity = (table.split()[index] for table in tables)
        p = vc.exceedance_probability(years, model.state_hours)
        found = vc.assess(vc.iform_contour(model, p), model)
        case = f"{name}, {years} y:"
        row(f"{case} upper bound", bound, found.upper_bound)
        row(f"{case} concave", concave, found.concave)
        row(f"{case} IFORM factor", iform, vc.calibrate(model, p).factor)
        row(
            f"{case} isodensity factor",
            isodensity,
            vc.calibrate(model, p, method="isodensity").factor,
        )

print("Mackay and Haselsteiner 2021")
model, p = vc.load_model("vanem-2012"), vc.exceedance_probability(50, 3)
periods = vc.assess(vc.isorm_contour(model, p), model).return_periods
row("50-year ISORM: return period of its top", 635, periods["marginal"][0])
p = vc.exceedance_probability(50, 6)
contours = {label: method(model, p) for label, method in METHODS.items()}
for number, response, values in (
    (1, published.ONE_PEAK, published.TABLE_1),
    (2, published.TWO_PEAKS, published.TABLE_2),
):
    for (label, contour), value in zip(contours.items(), values, strict=False):
        row(f"table {number}: {label}", value, vc.max_response(contour, response).value)
    row(f"table {number}: all sea states", values[-1], vc.long_term_response(model, response, p))

model, p = vc.load_model("directional"), vc.exceedance_probability(1, 3)
for index, (label, method) in enumerate(METHODS.items()):
    contour = method(model, p)
    largest = vc.max_response(contour, published.ELLIPTIC).value
    height = vc.max_response(contour, "hypot(Hx, Hy)").value
    row(f"table 3: {label}, response", published.TABLE_3[index], largest)
    failure = vc.failure_probability(model, published.ELLIPTIC, largest)
    row(f"table 3: {label}, failures / p", published.TABLE_3_FAILURE[index], failure / p)
    total = vc.assess(contour, model).total
    row(f"table 4: {label}, optimised", published.TABLE_4_OPTIMISED[index], total / p)
    failure = vc.failure_probability(model, "hypot(Hx, Hy)", height)
    row(f"table 4: {label}, omnidirectional", published.TABLE_4_OMNIDIRECTIONAL[index], failure / p)
row(
    "table 3: all sea states",
    published.TABLE_3[-1],
    vc.long_term_response(model, published.ELLIPTIC, p),
)

print("Huseby 2023")
model = vc.load_model("west-shetland-total")
adjusted = vc.adjust_for_autocorrelation(model, 2.74e-4, 0.95, state_hours=24, iterate=False)
row("shortest return period, years", 21.7, adjusted.before.years.min())
row("adjusted probability", 5.94e-4, adjusted.probability)
row("shortest return period after it, years", 10.4, adjusted.after.years.min())
