"""The words that the reader knows, in cells, labels and column names.

They are a short cut. What they miss is left to the structure of the table, or to a finding.
"""

import re


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_LOW_LIMIT = r"l?lo[dq]|[mi]?dl|l?ql|m?rl|nwg|bg|l[dq]"
_BOUND = r".*\b(range|limit\w*|u?l?lo[dq]|detect\w*|quant\w*|curve|std|standard|min\w*|max\w*)\b.*"

# In cells

MISSING = _any_of(r"-+|—|\.|\?|#?n\.?/?a\.?|nan|null|none|missing|<na>|<null>|#nv")
BELOW = _any_of(
    r"n\.?d\.?|n\.n\.|b(lq|ql|dl|ld|l?loq|lod|rl)",
    r"<=? ?[^\W\d][^<>]*|[^\W\d][^<>\d]* ?<",
    rf"(below|under|less than) ?({_LOW_LIMIT}|{_BOUND})",
    r"not? detect(ed|able|ion)|non-? ?detect(s|ed|able)?|undetect(ed|able)|too low",
    r"nicht nachweisbar|non d[ée]tect(é|able)|ind[ée]tectable|no detect(ado|able)|未检出|検出せず",
    r"unter(halb)? (de[mrs] )?\w*(grenze|bereichs?)",
)
ABOVE = _any_of(
    r"a(lq|ql|u?loq)|>=? ?[^\W\d][^<>]*|[^\W\d][^<>\d]* ?>",
    rf"(above|over|greater than) ?(u?loq|{_BOUND})|too high",
    r"(über|oberhalb) (de[mrs] )?\w*(grenze|bereichs?)",
)
NOT_DONE_TOO = _any_of(r"n\.?[dn]\.?")
"""Words of `BELOW` that some laboratories write for "not done"."""
LESS = _any_of(
    r"less( than)?|lower than|below|under|lt|le|kleiner( als)?|unter|poniżej|менее|or less",
    r"(minder|kleiner) dan|méně než|mindre [äe]nd?",
    r"inf(\.|[ée]rieure?|eriore?) [aà]|moins de|menor( que| de| a)?|menos de|minore di",
    r"未満|以下|小于",
)
MORE = _any_of(
    r"(greater|more|higher)( than)?|above|over|gt|ge|größer( als)?|über|powyżej|более|or more",
    r"(meer|groter) dan|více než|st[öø]rre [äe]nd?",
    r"sup(\.|[ée]rieure?|eriore?) [aà]|plus de|ma[yi]or( que| de| a)?|más de|maggiore di",
    r"以上|大于",
)
OUT_OF_RANGE = _any_of(r"(above|below|over|under) (\w+ )?(range|normal)")
"""After a number, this may be a flag as well as a limit."""
NON_DETECT_CODE = _any_of("uj?")
"""The qualifiers U and UJ of environmental laboratories."""
FLAG = _any_of(
    r"[*!#†↑↓⇑⇓▲▼△▽⬆⬇]+|[+-]{1,3}|hh?|ll?|aa?|n|c[hl]?|j|hi|lo",
    r"(crit(ical)?\.? ?)?(high|low)|crit(ical)?|panic|(ab)?normal|abn",
)
HIGH_OR_LOW = _any_of(r"[↑↓]+|hh?|ll?|(crit(ical)?\.? ?)?(high|low)")
NO_RESULT = _any_of(
    r"h(a|ä)?e?mol[yi]\w*|lip(a|ä)?e?mi\w*|icteri\w*|clott\w*|\bqns\b|insuffi\w*|cancel\w*|pending",
    r"not? (done|tested|measured|sample|specimen|result|received|performed|available)|\btnp\b",
    r"too (short|small|little)|short (sample|draw)|no show|reject\w*|refus\w*|broken|\blost\b|"
    r"^#n/a",
)
"""Reasons for a result never to have been measured. Unlike the others, it is searched for."""
OMOP_OPERATORS = {4171756: "<", 4171754: "<=", 4172703: "=", 4171755: ">=", 4172704: ">"}
"""The concepts of the OMOP common data model's domain Meas Value Operator."""

YES = _any_of(r"1|true|t|yes|y|ja|oui|s[ií]|wahr|vrai|x")
NO = _any_of(r"0|false|f|no|n|nein|non|falsch|faux")
DATE = re.compile(
    r"\d{1,4}[-/. ](\d{1,2}|[^\W\d]{3,9})[-/. ]+\d{2,4}|\d{1,2}:\d\d"
    r"|\d{1,2}\. ?[IVX]{1,4}\.?$|\d{1,2}[月월] ?\d{1,2}[日일]"
    r"|(\d{1,2}[-. ]+(?=[^\W\d]{3,4}\.?$)|(?=[^\W\d]{3,4}[-. ]+\d\d$))"
    r"(j[aä]n|f[eé][bv]|m[aä]r|mrz|a[pbv]r|ma[yi]|ju[nli]|a[ou][gû]|ago|sep|o[ck]t|nov|d[eéi][cz])",
    re.IGNORECASE,
)
TITRE = re.compile(r"[<>≤≥]?=? ?1 ?: ?[1-9]\d*")

# In the labels of rows

SUMMARY = _any_of(
    r"((grand |sub)?totals?|sum|summe|gesamt|(geo(metric)? ?)?mean|average|avg|mittelwert|median"
    r"|count|n|% ?(cv|rsd)|cv|rsd|sd|sem?|iqr|variance|st(d|dev|d\.? dev\.?|andard deviation)"
    r"|min(imum)?|max(imum)?|[\d.,]+ ?(th|st|nd|rd|%|\.)? ?(per[cz]|c)entile?)"
    r" ?(%|\(.*\))?:?"
)
PERCENTILE = _any_of(r"[pq] ?\d\d?([.,]\d+)?")
LIMIT_ROW = _any_of(
    r"((plate|max|min)\w* ?)?([ul]?lo[dq]|[ul]ql|mdl)( ?[(\[].*|[ _].*\d.*|:)?",
    r"(lower |upper )?(limit of (detection|quanti\w+)|(detection|quanti\w+|reporting) limit).*",
    r"(nachweis|bestimmungs)grenze.*|missing data freq.*|success ?%|call rate",
    r"norm|normal (range|values?)|(referenz|norm)(bereich|werte?)|(lower|upper)( \w+)? limit",
    r"ref(\.|erence)? ?(range|interval|limits?|values?|low|high|min|max)",
)
CONTROL = _any_of(
    r"((pooled[ _-]?)?qc|quality[ _]control|blank|calibrator|zero sample"
    r"|(cal|std|standard)(?!.?\d{3})"
    r"|(sample|plate|neg\w*?|pos\w*?)[ _-]?(control|ctrl)|control[ _]sample|ipc|pool)(?![a-z])"
)
"""How the names of control samples begin. "Control" alone is often a healthy subject."""
ORDINARY_SAMPLE = _any_of(r"(study |patient )?sample|unknown|patient|subject|probe")
SEX = _any_of(r"[fmwhku男女мж]|(fe)?male|(wo)?m[ae]n|frau|mann|weiblich|männlich|[fh][eo]mme")
OCCASION = _any_of(
    r"visit|time|day|week|month|year|base|follow|screen|\b(pre|post)|before|after|^[vtdw] ?\d"
)
COMMON_ANALYTE = _any_of(
    r"al[tp]|ast|a[ls]at|ggt|ldh?|ck|crp|tsh|f?t[34]|psa|na|k|cl|ca|mg|fe|hg?b|hct|[wr]bc|plt|mcv",
    r"[hl]dl|bun|hba1c|(glu[ck]|[ck]reat|chol|trig|album|bili|ferrit|h[aä]?e?moglob)\w*|alb|crea",
    r"sodium|potassium|[nk]a(tr|l)ium|calcium|chloride|urea|urate|glu",
)
RARE_CELLS = _any_of(
    r"ba|eos?|(bas[oó]|eosin|[ée]osino|mono(c|z|$)|(meta|pro)?myelo|retic)\w*|\w*blast\w*",
    r"bands|stabs?|nrbc|casts?",
)
"""Counts that are seldom over a few, and so look like codes."""

# In the names of columns

IDENTIFIER = _any_of(
    r"id|identifier|identification|mrn|seqn|accession|barcode|pid|u?subjid|eid|rownames|(pt|site|study|fam)id"
)
_NUMBERING = r"id|no|nr|num|number|nummer"
PERSON = _any_of(
    r"(subj(ect)?|pt|pat(ient(en)?)?|pa[czj]{1,2}i?ente?|participant|donor|person|proband(en)?|animal"
    rf"|individual|mrn|seqn|pid|usubj|eid)({_NUMBERING})?"
)
NUMBERING = _any_of(_NUMBERING + r"|identifi\w+|code|name|unique")
LABEL = _any_of(
    r"(sample|specimen|subj(ect)?|pat(ient(en)?)?|participant|donor|case|record|lab|order|batch|run|plate"
    r"|hospital|chart|study|medical|well|lot|visit|rep|replicate|row|index|serial|no|nr|num|number|code|name|proben?|bar|item"
    rf"|pa[czj]{{1,2}}i?ente?|proband(en)?|injection|position|auftrags?)({_NUMBERING})?"
)
GROUPING = _any_of(
    r"sex|gender|geschlecht|gr(ou|u)p|class|categ|diagnos|cohort|site|plate|well|batch|\bage\b|date",
    r"famil|\bfam(?![a-z])|household|haushalt|pedigree|litter|cage|charge|[cz]ent(er|re|ro|rum)",
    r"species|breed|strain|treat|diet|region|ward|\b(icd|dx)",
)
CODE_NAME = _any_of(
    r"(?<![a-z])(code|gro?u?p|class|category|site\w*|cent(er|re)|ward|cohort|arm|trt|sex|gender"
    r"|race|ethnicity|batch|plate|visit|stage|grade|status|type|outcome|zip)$|(?-i:_cd$)"
)
AGE_NAME = _any_of(r"ages?|âge|alter|edad|età|idade|leeftijd|ålder|ikä|wiek|yaş|возраст|年龄")
YEAR_NAME = _any_of(r"year|yr|jahr|ann[ée]e|año")
SPECIMEN = _any_of(r"sample|specimen|probe|accession|barcode|muestra|[ée]chantillon")
DATE_NAME = _any_of(r"date|datum|fecha|time|collect|drawn|receiv|sampled|dob|birth")
QUALITY_NAME = _any_of(r"(?<![a-z])qc(?![a-z])[ _.]?(dev|warn|flag|status)|missing ?freq")
LIMIT_NAME = _any_of(
    r"(?<![^\W\d_])(?<!/)((plate|max)?[ul]?lo[dq]|mdl|nwg|[dr]l(?![)\]]))(?![^\W\d_])",
    r"(detect|report|quant)\w*?[ _.]?limit|l[ií]mite?[ _.]?((of|de|di)[ _.]?)?(d[eé]te[ck]|quant)",
    r"(nachweis|bestimmungs)grenze|(検出|定量)[下上]?限",
)
UPPER_LIMIT_NAME = _any_of(r"ulo[dq]|upper")
RANGE_NAME = _any_of(r"(?<![a-z])(ref(erence)?|normal)[ _.]?(range)?[ _.]?(lo|hi|up|min|max)")
NHANES_COMMENT = re.compile(r"(..)D(\w+)LC", re.IGNORECASE)
"""LBDESTLC is 1 where LBXEST, and LBDESTSI in other units, are below the detection limit."""
DETECTED_NAME = _any_of(
    r"(?<!no)(?<!un)(?<!no[nt])(?<!no[nt].)(detect(ed)?|quantified)(?![a-z])|above.?l?lo[dq]"
)
ABOVE_NAME = _any_of(r"(?<![a-z])(a?ulo[dq]|alq|aql)(?![a-z])|right.?cen")
BELOW_NAME = _any_of(
    r"(?<![a-z])(b[dl][lqd]|bql|b?l?lo[dq]|nd|lt)(?![a-z])|(no[nt]?|un).?detect|below.?(det|lim|q|$)",
    r"left.?cen|^..d\w+lc$",
)
CENSORED_NAME = _any_of(r"(?<!li)[cz]ens(?!u)|(?<![a-z])cen$|(?-i:Cen$)")
"""It names no side. In a laboratory it means below a limit."""
_QUALIFIER = (
    r"flags?|qual(ifiers?)?|q|op(erator)?|sign|comparator|modifier|prefix|remarks?|comments?"
    r"|notes?|condition|status|[cz]en(s[a-z]*)?"
)
QUALIFIER_WORD = _any_of(_QUALIFIER)
_VALUE = r"results?|values?|conc(entration)?|measure(ment)?|va"
VALUE_WORD = _any_of(_VALUE)
COMPANION_WORDS = _any_of(
    rf"({_QUALIFIER}|{_VALUE}|units?|uom|einheit|b?[lu]?lo[dq]|b[dl][lq]|[mr]?dl|nd|limit|is|of"
    r"|below|above|left|right|no[nt]|detect(ed|ion)?|reporting|lab|code|cd|text|concept|id)+"
)
"""What is left of the name of a column of flags, limits or units, without its analyte's."""
NOT_MEASURED_NAME = _any_of(r"miss\w*|na|done|measured|tested|avail\w*|has|obs\w*|fast\w*")
ANNOTATION_NAME = _any_of(
    r"mol\.? ?weight.*|mw\b.*|mass|m/?z|r[ti]|retention.*|score|[pq].?value|(unique )?peptides",
    r"(sequence )?coverage.*|(comp )?id",
)
"""Of the columns of numbers that describe the analytes of a transposed table."""
FEATURE_NAME = _any_of(r"(row |average )?m/?z(med)?|mass|row id|alignment id")
ANALYTE_NAME = _any_of(
    r"(lab|result[ _]?)?(anal[yi]t[eo]?|test|assay|param[eè]t(er|re|ro|r)|analys(is|e)|component"
    r"|variable|biomarker|marker|examen?|prueba|untersuchung|verfahren|badanie|metabolite|lipid"
    r"|biochemical|compound|chemical|proteins?|peptide|genes?|feature|lbtest|param|characteristic"
    r"|loinc|measurement_concept)([ _.]?(names?|code|cd|ids?|group|symbol))?|lab[ _]?name"
)
VALUE_NAME = _any_of(
    r"(result[ _]?)?(measure)?value(num|_as_number)?|(lab|test)?[ _]?r[ée]sult(s|at|ado)?",
    r"result[ _]?(measure|va)|conc(entration)?|(mess)?wert|ergebnis|valeur|valore?|wynik|npx",
    r"aval|lb(stresn|orres)|intensity|abundance",
)
