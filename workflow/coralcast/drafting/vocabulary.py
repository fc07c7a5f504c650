"""The words that field teams put in headers. A weight says how strongly one speaks for a role."""

TAG = {
    r"colony|colonia|colonie|kolonie|genet|(colony|coral|tag)(id|no|num)": 3.0,
    r"tag|individual|indiv|ind|specimen|编号": 2.5,
    r"coral|id|uid": 1.5,
    r"no|num|number|label|name|#": 0.5,
}
PATCH = {r"patch(id)?|blob|polygon|ramet|fragment": 2.0, r"id": 0.5}
LINK = r"link\w*|back?|for|forward|fwd|from|to|ancestors?|descendants?|parents?|child(ren)?"
DATE = {
    r"\w*date|fecha|datum|data|日期": 3.0,
    r"year|yr|año|ano|année|annee|jahr": 2.5,
    r"time|timestamp|survey|visit|census|when|period|interval": 1.0,
}
NOT_THE_VISIT = r"enter\w*|entry|edit\w*|modified|born|birth|tagged|outplant\w*|death|died|elap\w*"
TAXON = {
    r"species\w*|taxon|taxa|especie|espèce|espece|种名|物种": 3.0,
    r"spp?|spec|genus|genera": 2.0,
    r"class": 1.0,
}
SITE = {r"site(id|name)?|sitio": 3.0, r"reef|location|locality|station": 2.0}
PLOT = {r"plot(id)?": 3.0, r"quadrat|quad": 2.0, r"transect": 1.0}
PARENT = {r"parent(id)?|mother": 3.0}
FATE = {
    r"fate|status|estado": 3.0,
    r"state|alive|surv|surviv\w*|live|living": 2.5,
    r"dead|died|death|mort|mortality|condition|health|outcome": 2.0,
    r"found|present": 0.5,
}

MEASURE = {
    "area": r"\w*area|área|aire|superficie|fläche|flaeche|面积|面積",
    "diameter": r"(max)?diam\w*|dia|diámetro|diamètre|durchmesser|feret|直径",
    "length": r"(max)?length|leng?|l",
    "width": r"width|wid|w|breadth",
    "height": r"height|ht",
    "size": r"size|taille|talla|tamaño",
}
NOT_A_SIZE = (
    r"%|percent\w*|pct|prop\w*|ratio|change|growth|diff\w*|delta|rate|dead|lost|perim\w*|"
    r"circumference|plot|quadrat|transect|sample|ok|class|depth|lat\w*|lon\w*|temp\w*|angle|"
    r"vol\w*|weight|mass|px|pix\w*|inch\w*|ft|sd|se|error|years?|days?|x|y"
)
LESSER_SIZE = r"surf\w*|s|min\w*|perp\w*|ann"

NOT_CORAL = r"(?i)dummy|unknown|unid\w*|empty|other|none|sand|rock|rubble|algae|background|\?+"

ANY_ROLE = "|".join([*TAG, *DATE, *TAXON, *SITE, *PLOT, *FATE, *MEASURE.values()])
