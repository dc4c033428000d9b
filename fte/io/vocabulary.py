"""Names that suggest a column's role. Each pattern must fit the whole, in any case."""

import re

_WORDS = "t|clock|visit|epoch|(date)?time(stamp|point)?|date|second|minute|hour|day|week|month|year"
_REST = "([^a-z].*)?"  # as in "time (s)"

TIME = re.compile(rf"({_WORDS})s?{_REST}")
TIME_ALONE = re.compile(_WORDS)
AGE = re.compile(rf"ages?{_REST}")  # a time for curves, but it may be what was drawn
SHORT = re.compile(rf"(hr|wk|mo|yr)s?{_REST}")  # times if subjects share them; hr is heart rate too
DAY = re.compile(r"(.*[_ .])?(date|day|weekday|night)")
CYCLE = re.compile("week|month|year")
DURATION = re.compile(rf"((second|minute|hour|day|week|month|year|epoch)s|time.spent){_REST}")
COUNT = re.compile(r"(.*[_ .])?(n|counts?|freq|frequency|fweight)|n[_ .].*")
BINS = re.compile(".*(bin|count|freq).*")
STAGE = re.compile("baseline|birth|fasting|(pre|post)(.?dose)?")
SUMMARY = re.compile("mean|avg|median|sd|min|max|sum|total|change|pct")
VALUE = re.compile("values?")
MEASURE = re.compile(r"variable|measure|metric|param(eter|cd)?|analyte|units?")
TRAIT = re.compile(
    r"(age|sex|gender|bmi|(body.?)?(weight|mass)|wt|height|ht|kg|lbs?|cm|income|site|group|arm)"
    r"(\W*_?(kg|g|lbs?|cm|m|in|years?|yrs?)\W*)?"
)
