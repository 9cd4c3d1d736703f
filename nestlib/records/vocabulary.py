"""All that nestlib knows about the names of columns. A name is compared in its simple form.

`NAMES` has whole names, the plainest first. Those listed under a role can fill that role unasked.
`NAME_PARTS` has patterns, which only lead to a suggestion, a question or a notice.
"""

import re

from nestlib.tables.table import simplify

SURVIVES = "survive survived survival surv alive success successful fledged hatched active"
FAILS = "failed fail failure dead died death lost loss mortality depredated predated"
NAMES = {
    topic: names.split()
    for topic, names in {
        "nest": "nest nestid nid nestno nestnum nestnumber nestname nestcode nestlabel idnest id",
        "first_found": """firstfound datefound founddate dayfound found firstseen firstactive
            firstvisit firstobserved firstdate discovered discoverydate datefirstfound i""",
        "last_present": """lastpresent lastactive lastalive lastseenactive lastseenalive
            lastknownactive datelastactive lastactivedate lastdayactive datelastpresent j""",
        "last_checked": """lastchecked lastcheck lastvisit lastvisited datelastchecked lastcheckdate
            lastcheckeddate lastvisitdate finalvisit finalcheck k""",
        "end": "end ended enddate dateended dateend endday",
        "fate": f"fate nestfate {SURVIVES} {FAILS} outcome result status neststatus finalfate",
        "count": "freq frequency count nnests numberofnests",
        "age_day1": "ageday1 agedayone ageonday1",
        "date": """date visitdate checkdate dateofvisit datevisited datechecked obsdate
            observationdate surveydate datetime timestamp orddate ordinaldate ordinalday juliandate
            julianday julian jdate jday doy dayofyear visitday day""",
        "status": f"""status neststatus visitstatus state {SURVIVES} {FAILS} fate nestfate outcome
            result""",
        "exposure": """exposure expos exp expo exposuredays expdays daysexposed daysofexposure
            intervallength intervaldays nestdays obsdays interval t days length""",
        "total_exposure": "totalexposure totalexposuredays totalnestdays",
        "box": "box boxid boxno boxnumber nestbox nestboxid nestboxnumber burrow burrowid",
        "eggs": "eggs egg neggs noeggs numeggs numberofeggs eggcount",
        "young": "young chicks nestlings nyoung nchicks nochicks numchicks numberofchicks",
        "female": "female femaleid femalering",
        "stage": "stage neststage nestingstage",
        "cause": "cause causeoffailure failurecause failcause causeofloss failurereason reason",
        "age": "nestage agefound ageatdiscovery agewhenfound ageatfinding agedays age",
        "first_egg": """firstegg firsteggdate firsteggday fed initiation initiationdate initdate
            clutchinitiation clutchinitiationdate laydate layingdate nestinitiationdate""",
        "year": "year yr season",
        # The rest are not roles.
        "place": "site plot area studysite colony species",
        "population": "species speciesid population popid",
        "calendar_year": "year yr",
        "territories": "territory territoryid",
        "vague": "id i j k day t days length interval exp",  # These might be anything.
        "plain_fate": f"{SURVIVES} {FAILS}",  # These say what a 1 means.
        "mark_fate": "fate nestfate",
        "plain_status": "status neststatus",
        "threat": "predator weather flood infertile",  # As titles, these need not mean a loss.
        "clutch": "clutchsizeobserved observedclutchsize clutchsize clutch eggslaid",
        "hatching_date": """hatchdateobserved observedhatchdate observedhatchday hatchdate hatchday
            hatchingdate datehatched""",
        "hatching": "hatch hatched",
        "fledging_date": "fledgedateobserved observedfledgedate observedfledgeday fledgedate",
        # Not "chicks" or "brood size", which may count those that hatched.
        "fledglings": """numberfledgedobserved observednumberfledged numberfledged nfledged
            fledglings fledged nofledged numfledged youngfledged""",
        "brood_size": "broodsize",
        # SPI-Birds' format has `LayDate_observed` in version 1.1 and `observedLayDay` from 1.2.
        "spi_birds": """broodid popid laydateobserved observedlaydate observedlayday
            numberfledgedobserved observednumberfledged""",
        # In the small tables that a species file names.
        "season_end": """enddate endday end ended dateended moultdate moltdate moult molt moultonset
            onset""",
        "renested": "renested renest renesting nestedagain again",
        "probability": "probability renesting renestingprobability prob p value",
    }.items()
}
IN_BROOD_TABLES = {
    "nest": ["broodid", *NAMES["nest"]],
    "year": ["breedingseason", *NAMES["year"]],
    "first_egg": ["laydateobserved", "observedlaydate", "observedlayday", *NAMES["first_egg"]],
    "hatch_date": NAMES["hatching_date"],
    "end": NAMES["fledging_date"],
    "eggs": [*NAMES["clutch"], *NAMES["eggs"]],
    "hatched": ["broodsizeobserved", "observedbroodsize"],
    "young": [*NAMES["fledglings"], "young"],
}
# These would add visits or nests to a log, so they are never taken by their names alone.
IN_LOGS: dict[str, list[str]] = {"first_found": [], "count": []}
# Beside visits, `count` is likely to count eggs.
IN_WIDE_TABLES = IN_LOGS | {"count": [name for name in NAMES["count"] if name != "count"]}

FATE = "fate|outcome|status|result"
EXPOSURE = "expos|atrisk|nestdays|mayfield"
NAME_PARTS = {
    # Roles that are easily mistaken have none.
    "nest": "nest(id|no|nr|num|name|code)|idnest|nest$",
    "date": "^(?!.*(prev|last|next|first)).*(visit|check|obs|survey)",
    "first_found": "^(?!.*(fail|empty|dead|pred)).*(found|find|discov)",
    "last_present": "(last|latest).*(ok|(?<!in)activ|alive|present)",
    "last_checked": "^(?!.*(ok|activ|alive|present)).*(last|final).*(check|visit)",
    "end": "^end|enddate|dateend|fate(date|day)|(date|day)(of)?fate",
    "fate": FATE,
    "status": FATE,
    "final_fate": FATE,
    "exposure": EXPOSURE,
    "total_exposure": EXPOSURE,
    "count": "freq|^n$|^count$|nests$",
    "history": r"^(x|v|d|day|t|y|j|jd|doy)?\d",  # Not visit1, visit2, which need not be days.
    # The rest are not roles.
    "numbered_visit": r"^(vis|check|survey|obs|occ|round|week)[a-z]*\d{1,2}$",
    "another_visit": "prev|last|next|first",
    "beginning": "found|find|discov|first|start|beg[aiu]n",
    "not_a_visit": "egg|lay|init|incub|hatch|fledg|band|ring|expect|predict|^age|age$|enter|height"
    "|days$",
    "something_else": "prev|prior|next|female|adult|brood|chick|parasit|stage|sun|wind|light"
    "|cowbird|bhco",
    "whole_fate": r"^(nest|final|incubation|hatching|fledging)?"
    r"(fate|outcome|succ\w*|surviv\w*|fail\w*)(code|\d+)?$",
    "part_of_fate": "lay|hatch|incub|egg|pred|prey|aband",  # One stage, or one cause.
    "event": "succ|surv|fail|fledg|hatch",
    "good": "succ|surv|alive|activ|fledg|hatch",
    "bad": "fail|dead|died|death|lost|loss|mortal|pred|prey|aband",
    "predation": "pred|prey",
    "milestone": "fledg|hatch",
    "success": "fledg|hatch|succ",
    "fledging": "^(?!.*(date|day|age|expect|prev|cowbird|bhco|parasit)).*fledg",
    "offspring": "fledg|hatch|young|chick",
    "leaving_out": "^(drop|exclu|omit|discard|reject|ignor)",  # In the cells of a flag.
    "remarks": "note|comm|remark",
}


def is_called(title: str, *topics: str) -> bool:
    """Whether a title is one of the usual names for any of these topics."""
    name = simplify(title)
    return any(name in NAMES[topic] for topic in topics)


def mentions(title: str, topic: str) -> bool:
    return bool(re.search(NAME_PARTS[topic], simplify(title)))
