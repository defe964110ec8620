"""How often each way of guessing a code page gives back the text of a made-up file of well tests.

python -m tests.benchmarks.code_pages
"""

from charset_normalizer import from_bytes

from advisor.settings.tables.vocabulary import ACCENTED_WORDS
from connectors.tables.text import _CODE_PAGES, decode

ENGLISH = "Well;Date;Lift gas;Oil"
WESTERN = [
    ("Poço;Data;Vazão de gás lift;Óleo", "Poço-{}", ("cp1252", "cp850", "mac-roman")),
    ("Pozo;Fecha;Gas de inyección;Petróleo", "Cañadón {}", ("cp1252", "cp850")),
    ("Bohrung;Datum;Liftgas;Öl (m³/d)", "Süd {}", ("cp1252",)),
    ("Puits;Date;Gaz injecté;Huile (m³/j)", "Forêt {}", ("cp1252",)),
    (ENGLISH, "Brønn {}", ("cp1252",)),
]
OTHER = [
    ("Скважина;Дата;Газлифт;Нефть", "Скв-{}", ("cp1251", "cp866")),
    (ENGLISH, "Скв-{}", ("cp1251",)),
    (ENGLISH, "Łódź {}", ("cp1250",)),
    ("Kuyu;Tarih;Gaz;Petrol", "Batı Raman {}", ("cp1254",)),
    ("井号;日期;注气量;产油量", "渤海{}", ("gb18030",)),
    (ENGLISH, "بئر {}", ("cp1256",)),
]
WAYS = {
    "ours, with the wells known": lambda content, well: decode(content, None, [*ACCENTED_WORDS, well]).text,
    "ours, with no wells known": lambda content, _: decode(content, None, ACCENTED_WORDS).text,
    "charset-normalizer": lambda content, _: str(from_bytes(content).best()),
    "charset-normalizer, among our code pages": lambda content, _: str(
        from_bytes(content, cp_isolation=list(_CODE_PAGES)).best()
    ),
}


def files(samples):
    for headings, name, code_pages in samples:
        for code_page in code_pages:
            for count in (4, 40, 400):
                rows = (
                    f"{name.format(n % 4)};2026-03-{n % 28 + 1:02};{400 + n},5;{800 + n}"
                    for n in range(count)
                )
                content = "\n".join([headings, *rows]).encode(code_page, errors="replace")
                yield content, name.format(1), content.decode(code_page)


if __name__ == "__main__":
    for label, samples in (("Western", WESTERN), ("other", OTHER)):
        for way, read in WAYS.items():
            right = [read(content, well) == text for content, well, text in files(samples)]
            print(f"{label} code pages, {way}: {sum(right)} of {len(right)} right")
