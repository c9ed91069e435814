"""The names of variables and units: patterns for plain words, and the agencies' own tables."""

import tomllib
from importlib.resources import files

AGENCIES, FLAG_TABLES = (
    tomllib.loads((files("voronoicontour") / "agencies" / name).read_text("utf-8"))
    for name in ("names.toml", "flags.toml")
)

# Parts that the languages share. Names are matched in lower case, without accents or separators.
_WAVE = r"(de|del|dela|des|di|da|d)?(la)?(vagues?|houle|olas?|oleaje|ond[ae]s?)"
_SIGNIFICANT = r"(sig|sign|signif|signifi[ck]anta?e?|significativ[aeo])"
_HEIGHT = r"(wellenho(e)?he|golfhoogte|bo(e)?lgeho(e)?[yj]de|vaghojd|aallonkorkeus|wysoko?scfali)"
_TALL = r"(hauteur|altura|altezza)"
_PERIOD = r"(wave|wellen|golf|bo(e)?lge|vag)?period[eo]?"
_OF = r"(de|del|du|do|di|della|da)?"
_DIRECTION = r"(dir(ection|eccion|ecao|ezione)?|richt(ung|ing)|retning|riktning)"
_SPEED = r"(speed|spd|vel(ocity)?|geschwindigkeit|snelheid|hastighe[dt]|styrke)"
_PACE = rf"(vitesse|velocidade?|velocita){_OF}"
_CURRENT = r"(current|curr?|stro(e)?m(ung|ungs)?|stroom)"
_SPECTRAL = r"seasurfacewavemeanperiodfromvariancespectraldensity"

# By variable; earlier patterns match its less ambiguous names.
VARIABLES = {
    "Hs": (
        r"hs|hm0|hmo|hsign?|sign?waveh(eigh|g)?t|(seasurface)?wavesignificantheight"
        r"|(spectral)?significantwaveheight(hs|hm0)?"
        r"|significantheightofcombinedwindwavesandswell|sigh(eigh)?t|significantheight",
        rf"h13|hstot(al)?|totalhs|({_SIGNIFICANT}|total)?(waveh(eigh|g)?t|{_HEIGHT})"
        rf"|waveheight{_SIGNIFICANT}|{_TALL}({_WAVE})?{_SIGNIFICANT}({_WAVE})?|{_TALL}{_WAVE}",
    ),
    "Tz": (
        r"tz|tzero|(mean|average)?zero(up|down)?cross(ing)?(wave)?period(tz)?"
        r"|(zero)?upcross(ing)?period|tztot(al)?|totaltz"
        r"|(seasurface)?wave(zero(up)?crossing)(mean)?period",
        r"(waveperiod)?tm?02|tm2|averagewaveperiod"
        rf"|{_SPECTRAL}secondfrequencymoment|meanwaveperiodbasedonsecondmoment"
        rf"|(mittlere)?(nulldurchgangs|nuldoorgangs|null?(opp)?kryss(ings)?){_PERIOD}"
        rf"|period[eo](moyenne|medio)?{_OF}(passage|paso|cruce|cruzamento)(a|par|por)?[zc]ero",
    ),
    "Tp": (
        r"tp|tpeak|tp1|tptot(al)?|totaltp|wavepeakperiod"
        r"|(spectral)?(peak|dominant(peak)?)(wave)?period(tp)?"
        r"|seasurfacewaveperiodatvariancespectraldensitymaximum",
        rf"(peak|piek|spitzen|topp?|pik){_PERIOD}|period[eo]{_OF}(pic|picc?o|peak)({_WAVE})?"
        r"|waveperiodpeak|peakper|tpic|modal(wave)?period",
    ),
    # The energy period is Tm-1,0.
    "Te": (
        r"te|tm10|tmm10|(mean)?(wave)?energy(wave)?period(te)?"
        rf"|{_SPECTRAL}inversefrequencymoment|energie{_PERIOD}|period[eo]d?e?energ\w+",
    ),
    "Tm01": (rf"tm?01|tm1|{_SPECTRAL}firstfrequencymoment|meanwaveperiodbasedonfirstmoment",),
    # A mean period that does not say which.
    "Tm": (
        rf"tm|tmean|tavg?|(seasurfacewave|wave)?(mean|average|avg|mittlere|gemiddelde|m[ie]dd?el)"
        rf"{_PERIOD}|period[eo](moyenne|medio)({_WAVE})?",
        _PERIOD,
    ),
    "U10": (
        r"u10|w10|ws10m?|ff10|wind10m?|windspeed(at)?10m?|10m(et(re|er))?windspeed",
        rf"ws|wsp|ff|[wv]ind|wnd|(1hourmean|mean|average|horizontal)?[wv]i?nd{_SPEED}"
        rf"|({_PACE})?(vent|vi?ento)",
    ),
    "Current": (
        rf"(surface|sea|ocean|total)?{_CURRENT}{_SPEED}|(surface)?current|cspd|seawaterspeed"
        rf"|horizontalcurrentspeed|({_PACE})?(courant|corri?ente)",
    ),
    "WaveDir": (
        rf"(mean)?(wave|wellen|golf|bo(e)?lge|vag)(mean)?(from|to)?{_DIRECTION}|thq|dirm"
        rf"|mdir|meandir(ection)?|seasurfacewave(mean)?(from|to)direction|{_DIRECTION}{_WAVE}"
        r"|(mean)?directionof(the)?waves?",
        rf"(peak|dominant)(wave)?{_DIRECTION}|pdir|dirp|dp|wdirbuoy|pwd"
        r"|seasurfacewave(from|to)directionatvariancespectraldensitymaximum",
        _DIRECTION,
    ),
    "WindDir": (rf"(mean)?[wv]i?nd(from|to)?{_DIRECTION}|wd|d10|{_DIRECTION}{_OF}(vent|vi?ento)",),
    "CurrentDir": (
        rf"(surface)?{_CURRENT}(from|to)?{_DIRECTION}|cdir|directionofseawatervelocity"
        rf"|seawater(velocity)?(from|to)direction|{_DIRECTION}{_OF}(courant|corri?ente)",
    ),
}
# A wind's speed or direction with its height in metres, before or after it.
WIND_AT = {
    "U10": rf"u|w|ws|wsp|wspd|si|ff|([wv]ind|wnd)({_SPEED})?",
    "WindDir": rf"d|wd|wdir|([wv]ind|wnd)(from|to)?{_DIRECTION}",
}
PEAK_FREQUENCY = (
    r"fp|fpeak|(wave)?(spectral)?(peak|dominant)(wave)?freq(uency)?"
    r"|seasurfacewavefrequencyatvariancespectraldensitymaximum"
)
# Words for one part of the sea, between separators; a swell may have a number or a rank.
WIND_SEA = r"wind[\W_]?(sea|waves?)|ww|ws|wsea|(?<!total.)sea(?![\W_]*(surface|state|water))"
SWELL = (
    r"((?P<rank>primary|secondary|tertiary|first|second|third|total)[\W_]*)?"
    r"(swell|sw|swl|part(ition)?)([\W_]?(?P<number>\d))?"
)
# Words that make a column something else than the variable whose name it holds.
QUALIFIERS = (
    r"swell\w*|sea|ww|ws|wsea|swl?\d?|s\d|windsea|windwaves?|wind|waves?|(du|dy|do)e?nning|du(e)?nung|deining|fondo"
    r"|max\w*|min|minimum|std\w*|sd|dev|sigma|var|err\w*|bias|rmse?|diff|anom\w*|unc\w*|spread\w*"
    r"|spr|flags?|q[acf]?|qartod|quality|status|count|n|gusts?|chill|temp\w*|stress|power|ratio"
    r"|dir\w*|part\w*|p\d|ig|infra\w*|[uvxy]|east\w*|north\w*|comp\w*|time|date|height|depth|limit|id"
    r"|swh|hs|period|freq\w*|log|ln|sin|cos|batt\w*|volt\w*|index|class|bin|from|to|low\w*|upper"
)
UNITS = {
    "m": r"m\.?|m[eè]t(er|re|ro)s?",
    "dm": r"dm|decimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "ft": r"ft|feet|foot",
    "s": r"s|se[ckg]s?\.?|seconde?s?|sekunden?|segundos?",
    "m/s": r"m/s(ec)?|m\.?s(ec)?-1|mps|m/per/s(ec)?|met(er|re)s?((per|/)sec(ond)?|second-1)",
    "cm/s": r"cm/s(ec)?|cm\.?s(ec)?-1|cmp?s|centimet(er|re)s?(per|/)second",
    "mm/s": r"mm/s(ec)?|mm\.?s-1",
    "ft/s": r"ft/s(ec)?|fts-1|fps",
    "kn": r"kn|kts?|knots?|knoten",
    "km/h": r"km/h(r|our)?|km\.?hr?-1|kmp?hr?|kph|(km|kilomet(er|re)s?)(/?per/?|/)h(ou)?r?",
    "mph": r"mph|mi(les?)?(/?per/?|/)h(ou)?r?",
    "deg": r"(°|º|deg(r|ree)?s?\.?|graa?d(os|en)?)[_,]?(t|tn|true|n)?",
    "rad": r"rad(ian)?s?",
}
