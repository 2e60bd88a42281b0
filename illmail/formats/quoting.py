"""Who wrote which lines of a mail: own words, quotations, forwards, banners and signatures."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from illmail import limits
from illmail.formats.text import fold, normalise, undouble


class Layer(NamedTuple):
    """One writer's text. `sender` is an address in lower case, or a name where none is shown."""

    text: str
    sender: str | None = None
    subject: str | None = None
    forwarded: bool = False


# Patterns of words are matched against folded text.
_FORWARD = re.compile(
    r"(begin )?forwarded (message|mail)( from .*)?|forwarded by .*|(message|courriel) transfere"
    r"|debut du message (transfere|reexpedie)|mail transfere"
)
_ORIGINAL = re.compile(r"original (message|e-?mail)|(message|mail|courriel) (d'origine|original)")
_ATTRIBUTION = re.compile(r"(?:(?:on|le) .*[0-9].*|.*@.*) (?:wrote|a ecrit) ?:")
_REPLY_SUBJECT = re.compile(r"(\[[^\]]{0,30}\] ?){0,3}(re|rep) ?:")
_HEADER = re.compile(r" {0,4}\*?([^\W\d][\w -]{0,20}?) ?\*?:\*?(.*)")
_HEADERS = {
    name: header
    for header, names in {
        "from": "from, de, expediteur",
        "date": "date, sent, envoye, envoye le, date d'envoi",
        "to": "to, a, pour, destinataire",
        "cc": "cc, copie a",
        "bcc": "bcc, cci",
        "subject": "subject, objet, sujet",
        "reply-to": "reply-to, reply to, repondre a",
        "importance": "importance, priority, priorite",
        "attachments": "attachments, pieces jointes",
        "organization": "organization, organisation",
        "message-id": "message-id",
    }.items()
    for name in names.split(", ")
}
_ADDRESS = re.compile(r"(?<![\w.+'=-])[\w.+'=-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,8}")
_RULE = re.compile(r"[-_=* ]*")
_WRAPPED = 60  # no mailer wraps a line shorter than this

_GREETING = re.compile(
    r"(hi|hello|hey|dear|greetings|good (morning|afternoon|evening|day)|morning"
    r"|bonjour|bonsoir|salut|allo|chere?s?|madame|monsieur)\b(?P<whom>[^:;!?]{0,50})[,:;!.]*"
)
_EVERYONE = re.compile(
    r"all|there|again|everyone|folks|team|colleagues?|friends|staff|library|and|or|sir|madam"
    r"|a|et|tous|toutes|vous|collegues?|l'equipe|madame|monsieur|de|du|la"
)
_CLOSING = re.compile(
    r"((many |with )?thanks?( you)?( (so|very) much| again| in advance)?|thx|cheers|best( wishes)?"
    r"|((thanks (and|&)|best|kind|warm|with) )?regards|(yours )?sincerely|yours( truly)?"
    r"|all the best|merci( beaucoup| d'avance| a l'avance| bien)?|(bien )?cordialement"
    r"|(merci et )?bonne journee|(meilleures |sinceres )?salutations|bien a vous)[ ,.!]*"
)
_FOOTER = re.compile(
    r"--|(sent from (my|mail for|outlook|yahoo)|get outlook for|envoye (de|depuis) mon"
    r"|(obtenir|telecharge[rz]) outlook pour) (?!library|branch|office|bibliotheque)[^,;]{0,60}"
)
_ALARM = r"\W*((caution|warning|attention|avertissement|notice|note|alert|important)\W+)?"
_BANNER = re.compile(
    rf"{_ALARM}(external( e-?mail| sender| message)?\W*$|external( e-?mail| sender)? ?[:\]!.-]"
    r"|(courriel|expediteur) externe\b"
    r"|this (e-?mail|message|sender)\b.{0,40}\b(outside|external)\b|this is an external\b"
    r"|(you|some people .{0,40}) (don't|do not) often get e-?mail from"
    r"|cet? (courriel|message|e-?mail)\b.{0,40}(de l'exterieur|externe)"
    r"|vous (ne recevez|n'obtenez) pas souvent)"
)
_LABELLED = re.compile(r"\W{0,4}\w[\w #/]{0,25}:")
_NOTICE_GOES_ON = re.compile(
    r"\bclick|open(ing)? attachments|phishing|is safe|learn why|intended recipient|in error"
    r"|cliquez|pieces jointes|par erreur"
)
_DISCLAIMER = re.compile(
    rf"{_ALARM}(confidentiality (notice|note|statement)|disclaimer|avis de confidentialite"
    r"|(this|the information (contained )?in this) (e-?mail|message|communication)\b.{0,120}"
    r"(confidential|privileged|intended (only|solely))"
    r"|ce (courriel|message)\b.{0,120}(confidentiel|destine (exclusivement|uniquement))"
    r"|please consider the environment)"
)
_SMALL_WORD = re.compile(r"(?<!\S)[a-zà-ÿ][a-zà-ÿ'’]{3,}[,.!?]?(?!\S)")


def split(text: str, subject: str = "") -> list[Layer]:
    """The writer's own words, then each mail quoted or forwarded in them, outermost first.

    Outlook heads a reply and a forward alike. Both count as forwarded unless `subject`, or
    the subject of the layer above, says that it is a reply.
    """
    text = normalise(text)
    # Paragraphs of one line look doubled too. Only a doubled blank line shows that they are.
    lines = (undouble(text) if "\n\n\n\n" in text.strip("\n") else text).split("\n")
    own, *others = _layers(lines, Layer("", subject=subject), depth=0)
    return [Layer(own.text), *(layer for layer in others if layer.text or layer.sender)]


def is_reply_subject(subject: str) -> bool:
    """Whether a subject opens with `Re:`, after any tags that gateways have added."""
    return bool(_REPLY_SUBJECT.match(fold(subject[:200])))


def _layers(lines: list[str], head: Layer, depth: int) -> Iterator[Layer]:
    own: list[str] = []
    quotations: list[tuple[Layer, list[str]]] = []
    at = 0
    while True:
        found = _forward(lines, at, head) if at < len(lines) else None
        if found or at >= len(lines):
            while found and own and _RULE.fullmatch(own[-1]):
                own.pop()
            yield head._replace(text="\n".join(own).strip("\n").rstrip())
            for quoted_head, quoted in quotations:
                yield from _layers(quoted, quoted_head, depth + 1)
            if not found:
                return
            (head, at), own, quotations = found, [], []
        elif attribution := _attribution(lines, at):
            quoted_head, at = attribution
            if not _is_quoted(lines[at]):  # some mailers do not mark what they quote
                lines = [*lines[:at], *(f"> {line}" for line in lines[at:])]
            if depth >= limits.MIME_DEPTH:
                continue
            quotations.append((quoted_head, []))
        elif _is_quoted(lines[at]) and depth < limits.MIME_DEPTH:
            if not quotations:
                quotations.append((Layer("", forwarded=head.forwarded and not any(own)), []))
            quotations[-1][1].append(lines[at].lstrip(" ")[1:].removeprefix(" "))
            at += 1
        else:
            own.append(lines[at])
            at += 1


def _is_quoted(line: str) -> bool:
    return line[:4].lstrip(" ").startswith(">") and not line.startswith(">From ")


def _words(line: str) -> str:
    """A line that might introduce a quotation, folded. An indented line is somebody's value."""
    return "" if len(line) > 300 or line.startswith(("\t", "     ")) else fold(line)


def _next_text(lines: list[str], at: int) -> int:
    """The first line with text from here on, a short way."""
    return next((n for n in range(at, min(at + 4, len(lines))) if lines[n].strip()), at)


def _attribution(lines: list[str], at: int) -> tuple[Layer, int] | None:
    """`On Monday, X wrote:`, on one line or wrapped, and where the quotation begins."""
    wraps = lines[at].startswith(("On ", "Le ")) and len(lines[at]) > 40
    for end in range(at + 1, min(at + 2 + wraps, len(lines))):
        line = " ".join(lines[at:end])
        if line.rstrip().endswith(":") and not _is_quoted(line):
            start, words = _next_text(lines, end), _words(line)
            certain = _is_quoted(lines[start]) or words.startswith(("on ", "le "))
            if certain and _ATTRIBUTION.fullmatch(words):
                return Layer("", _address(line)), start
    return None


def _forward(lines: list[str], at: int, above: Layer) -> tuple[Layer, int] | None:
    """The heading of a mail that runs from here to the end, and where its text begins."""
    words = "" if _is_quoted(lines[at]) else _words(lines[at])
    marker = words.strip("-_=*: ")
    is_forward = bool(_FORWARD.fullmatch(marker)) and marker != words
    is_marked = is_forward or bool(_ORIGINAL.fullmatch(marker) and marker != words)
    if not (is_marked or marker.startswith(("from", "de", "expediteur"))):
        return None
    headers, end = _headers(lines, at + is_marked)
    sender = _address(headers.get("from", ""))
    if not is_marked and ("from" not in headers or len(headers) < (2 if sender else 3)):
        return None
    forwarded = is_forward or (above.forwarded and not above.subject)
    forwarded = forwarded or not is_reply_subject(above.subject or "")
    sender = sender or headers.get("from") or None
    return Layer("", sender, headers.get("subject") or None, forwarded), end


def _headers(lines: list[str], at: int) -> tuple[dict[str, str], int]:
    """A block of header lines, and where it ends. A header seen twice belongs to the body."""
    headers: dict[str, str] = {}
    last = ""
    while (start := _next_text(lines, at)) < len(lines):
        line = lines[start]
        match = _HEADER.match(line)
        name = _HEADERS.get(fold(match[1])) if match else None
        if match and name and name not in headers:
            headers[last := name] = match[2].strip()
        elif last and start == at and line.strip() and not match and _wraps(lines, at, last):
            headers[last] = f"{headers[last][:1000]} {line.strip()}"
        else:
            break
        at = start + 1
    return headers, at


def _wraps(lines: list[str], at: int, header: str) -> bool:
    if header != "subject":
        return "@" in lines[at]
    return len(lines[at - 1]) >= _WRAPPED and not any(lines[at + 1 : at + 2])


def _address(text: str) -> str | None:
    # The last one, as a display name may itself look like an address.
    text = re.split("on behalf of|de la part de", text, flags=re.IGNORECASE)[-1]
    return addresses[-1].strip("'").lower() if (addresses := _ADDRESS.findall(text)) else None


def is_greeting(line: str) -> bool:
    """Whether a line only greets: `Hi Robin,` does, and `Hi, it is lost` does not."""
    match = _GREETING.fullmatch(fold(line)) if len(line) < 100 else None
    if not match:
        return False
    whom = match["whom"].replace(",", " ").split()
    written = line.replace(",", " ").rstrip(":;!. ").split()[-len(whom) :] if whom else []
    # After a comma or a dash comes the message, unless it is one more word of address.
    clauses = re.split(r"[,–—]| - ", match["whom"].rstrip(",. "))[1:]
    named = [word for word in written if not _EVERYONE.fullmatch(fold(word))]
    if line.rstrip().endswith(",") and len(named) == 1:
        return True
    if not all(_EVERYONE.fullmatch(word) for clause in clauses for word in clause.split()):
        return False
    return all(word[0].isupper() and not (word.isupper() and len(word) > 3) for word in named)


def is_closing(line: str) -> bool:
    """Whether a line only takes leave, or marks the start of a signature."""
    words = fold(line) if len(line) < 100 else ""
    return bool(_CLOSING.fullmatch(words) or _FOOTER.fullmatch(words))


def body(text: str) -> str:
    """One layer's text without banners, disclaimers and signature. When in doubt, a line stays."""
    lines = without_notices(normalise(text)).split("\n")
    said = next((n for n, line in enumerate(lines) if line.strip() and not is_greeting(line)), 0)
    end, only_signature_follows = len(lines), True
    for at in reversed(range(said, len(lines))):
        line = lines[at]
        if line == "-- " or (only_signature_follows and at > said and is_closing(line)):
            end, only_signature_follows = at, True
        elif len(line) < 100 and _FOOTER.fullmatch(fold(line)) and only_signature_follows:
            end = at
        elif _says_something(line):
            only_signature_follows = False
    while end and _RULE.fullmatch(lines[end - 1]):
        end -= 1
    return "\n".join(lines[:end]).strip("\n").rstrip()


def _says_something(line: str) -> bool:
    """Whether a line is more than a name, a post or an address."""
    words = _SMALL_WORD.findall(line)
    is_sentence = bool(words) and line.rstrip().endswith((".", "!", "?"))
    is_postscript = line.upper().startswith(("PS", "P.S", "P.-S"))
    is_shouted = line.isupper() and len(line) > 3 and line.replace(" ", "").isalpha()
    return is_sentence or is_postscript or is_shouted or len(words) > 2


def without_notices(text: str) -> str:
    """Drop the banners and disclaimers that gateways add. Either may touch the writer's text."""
    kept, within, previous = [], None, ""
    for line in text.split("\n"):
        words = "" if line.startswith("\t") else fold(line[:300])
        runs_on = len(previous) >= _WRAPPED and line[:1].islower() and previous[-1] not in ".!"
        if _BANNER.match(words):
            within = _BANNER
        elif _DISCLAIMER.match(words):
            within = _DISCLAIMER
        elif within and not (runs_on or _NOTICE_GOES_ON.search(words)):
            is_cut_short = within is _DISCLAIMER and len(previous) >= _WRAPPED
            if not (words and is_cut_short) or _LABELLED.match(line):
                within = None
        if not within:
            kept.append(line)
        previous = line
    return "\n".join(kept)
