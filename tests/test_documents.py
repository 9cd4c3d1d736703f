"""The reports on a user's own nests and species, and the methods that they state."""

import dataclasses
import errno
import html
import io
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import docx
import lxml.html
import pandas as pd
import pytest
from conftest import CASES, ROOT, STUDIES, redstart_keys, run_cells, write
from PIL import Image
from ringed_study import ringed_study

import nestlib
from nestlib import InputError
from nestlib.analysis.fitting import analyse
from nestlib.analysis.nest_methods import nest_methods
from nestlib.analysis.references import REFERENCES, cited_in
from nestlib.analysis.species_methods import species_methods
from nestlib.forms.species_explorer import SpeciesExplorer
from nestlib.options import Survival
from nestlib.sections.columns import for_readers
from nestlib.workbook import blocks, output, prose
from nestlib.workbook.document import as_html
from nestlib.workbook.word import write_word

NESTS = ROOT / "params/records/made_up_nests.csv"
SONGBIRD = ROOT / "params/species/made_up_songbird.yaml"


def methods_of(**keys):
    inputs = Survival.check({"analysis": "survival", "records": NESTS, "bootstrap": 0} | keys)
    return " ".join(nest_methods(analyse(inputs), inputs))


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys, said",
    [
        ({"days": 26}, "over 26 days"),
        ({"days": 26, "model": ["habitat"]}, "Horvitz and Thompson 1952"),
        ({"model": ["1", "height"]}, "2 models by AICc"),
        ({"model": ["height"], "at": {"height": 2}}, "where height was 2"),
        ({"model": ["height"], "labels": {"height": "Nest height"}}, "Nest height"),
        ({"model": ["NestAge"], "first_age": 1}, "first egg was taken as 1"),
        ({"days": 26, "by": "habitat"}, "Zou and Donner"),
        ({"where": "height > 2"}, "height > 2"),
        ({"max_interval": 99}, "99 days"),
        ({"fledging": "between-visits"}, "young fledged between two visits"),
        ({"unknown": ["abandoned"]}, "The fate of 12 nests is unknown"),
        ({"ended": ["abandoned"], "days": 26}, "may have failed or fledged"),
        ({"bootstrap": 19, "seed": 7}, "19 samples (random seed 7)"),
        ({"records": STUDIES / "twenty_sites.csv", "model": ["(1|site)"]}, "intercepts for site"),
        ({"records": CASES / "habits/many_faults.csv", "skip_invalid": True}, "We left out"),
        ({"model": ["Time + NestAge"]}, "date and nest age changed from day to day"),
    ],
)
def test_each_option_changes_the_methods_of_nests(keys, said):
    assert said in methods_of(**keys) and said not in methods_of()


def test_the_methods_name_no_file_and_give_the_sample_size_of_aicc():
    text = methods_of(model=["1", "height"])
    fit = nestlib.fit_survival(NESTS, "height").best
    size = 2 * fit.k * (fit.k + 1) / (fit.aicc - fit.deviance - 2 * fit.k) + fit.k + 1
    assert f"sample size was {size:,.0f}:" in text
    assert NESTS.stem not in text and "status" not in text


def test_unknown_fates_are_counted_among_the_nests_that_the_models_use(here):
    table = pd.read_csv(NESTS, comment="#")
    abandoned = table["nest"][table["status"] == "abandoned"]
    watched = abandoned[abandoned.map(table["nest"].value_counts()) > 2]
    table.loc[table["nest"].isin(watched), "height"] = None
    table.to_csv("nests.csv", index=False)
    keys = {"records": "nests.csv", "unknown": ["abandoned"], "skip_invalid": True}
    assert f"fate of {len(abandoned)} nests" in methods_of(**keys)
    assert len(watched) == 2 and f"fate of {len(abandoned) - 2} nests" in methods_of(
        **keys, model=["height"]
    )


def species_text(**changes):
    species = nestlib.Species.check(redstart_keys(**changes))
    return " ".join(species_methods(nestlib.analyse_species(species)))


POPULATION = {"adult_survival": 0.5, "first_year_survival": 0.2}


@pytest.mark.parametrize(
    "changes, said",
    [
        ({"max_attempts": 2}, "at most 2 attempts"),
        ({"breeding_propensity": 0.9}, "females that do not breed"),
        ({"events": {"flood": {"day": 150, "nests_lost": 0.5}}}, "(flood)"),
        ({"scenarios": {"later": {"wait_after_failure": 20}}}, "scenarios (later)"),
        ({"population": POPULATION | {"first_breeding_age": 2}}, "first breeding at age 2"),
        ({"population": POPULATION | {"females": 30}}, "projected 30 females"),
        (
            {"population": POPULATION | {"adult_survival": {"value": 0.5, "year_sd": 0.1}}},
            "Lewontin and Cohen",
        ),
    ],
)
def test_each_option_changes_the_methods_of_a_species(changes, said):
    assert said in species_text(**changes) and said not in species_text()


def test_every_citation_has_its_reference_and_no_other_is_listed():
    text = methods_of(days=26, model=["1", "habitat"], by="habitat", bootstrap=19)
    cited = re.findall(r"([A-Z]\w+(?: et al\.| and [A-Z]\w+)?) \(?(\d{4})[;)]", text)
    assert len(cited) == 9
    assert cited_in(text) == [REFERENCES[" ".join(pair)] for pair in sorted(cited)]


def report(here, notebook, file, **changes):
    run_cells(
        ROOT / f"notebooks/{notebook}.ipynb",
        parameter_file=str(file),
        changes=changes,
        output_folder="out",
    )
    page = (here / "out/report.html").read_text(encoding="utf-8")
    parts = ["Summary", "Results", "Checks", "Methods", "References", "Appendix"]
    assert re.findall("<h2.*?>(.*?)</h2>", page) == parts
    assert not re.search(r"<(pre|code|script)|book\.|import ", page)
    assert contents_of_word(here / "out/report.docx") == contents_of_html(page)
    return html.unescape(page)


def contents_of_html(page):
    """Each piece of text in order, with the name of the style that Word should give it."""
    styles = {"h1": "Title", "h2": "Heading 1", "h3": "Heading 2", "li": "List Bullet"}
    styles |= {"figcaption": "Caption", "footer": "Note", "img": "Figure"}
    styles |= {"caption": "Caption", "date": "Note", "references": "Bibliography"}
    found = []
    for element in lxml.html.fromstring(page).body.iter("p", "tr", *styles):
        if element.tag == "tr":
            found.append([cell.text_content() for cell in element])
            continue
        names = [element.tag, element.get("class"), element.getparent().get("class")]
        style = next((styles[name] for name in names if name in styles), "Normal")
        found.append((style, element.get("alt", element.text_content())))
    return found


def contents_of_word(path):
    found = []
    for item in docx.Document(path).iter_inner_content():
        if isinstance(item, docx.table.Table):
            found += [[cell.text for cell in row.cells] for row in item.rows]
        else:  # `item.text` would leave out fields and alt text.
            text = "".join(item._p.xpath(".//w:t/text() | .//wp:docPr/@descr"))
            found.append((item.style.name, text))
    return found


def written(here, contents, title="Wrens"):
    made = blocks.Report(title, "1 May 2020", blocks.arranged(contents), "From a file.")
    write_word(made, here / "report.docx")
    page = as_html(made)
    assert contents_of_word(here / "report.docx") == contents_of_html(page)
    return docx.Document(here / "report.docx"), page


def picture(width, height):
    png = io.BytesIO()
    Image.new("RGB", (width, height)).save(png, "png")
    return blocks.Figure("A plot.", "AAAA", png.getvalue(), width)


def test_her_text_stays_text_in_word_and_html(here):
    typed = '<b>Rødstrupe</b> &amp; *a* $x$ {{ 1 }} "鳥"'
    text = blocks.plain(f"{typed}\n\x00\x1b\ud800\uffff")
    assert text == f"{typed} " + 4 * "\ufffd"
    sentences = [blocks.Sentence(text, bold=True), blocks.Sentence("So.", italic=True)]
    results = [blocks.Heading(text), blocks.Paragraph(sentences), blocks.Bullets([text])]
    results.append(blocks.Table(text, [text], [[text]]))
    results.append(dataclasses.replace(picture(9, 9), caption=text))
    word, page = written(here, {"Results": results}, title=10 * text)
    assert str(contents_of_html(page)).count(text) == 18
    assert [run.style.name for run in word.paragraphs[4].runs[::2]] == ["Strong", "Emphasis"]


def test_the_appendix_is_last_on_a_new_page_and_word_can_renumber_captions(here):
    table = blocks.Table("Counts.", ["Site"], [["A"]])
    contents = {"Summary": [table, picture(9, 9)], "Appendix": [table], "Checks": []}
    contents |= {"Results": [picture(9, 9), table], "Methods": blocks.paragraphs(["We counted."])}
    word, page = written(here, contents)
    parts = [p for p in word.paragraphs if p.style.name == "Heading 1"]
    assert [p.text for p in parts] == ["Summary", "Results", "Methods", "Appendix"]
    on_new_page = [p.text for p in parts if p.paragraph_format.page_break_before]
    assert on_new_page == re.findall('"new-page">(.*?)<', page) == ["Results", "Appendix"]
    fields = word.element.xpath("//w:fldSimple/@w:instr")
    assert [field.split()[:2] for field in fields[:2]] == [["SEQ", "Table"], ["SEQ", "Figure"]]
    assert word.element.xpath("//w:fldSimple//w:t/text()") == ["1", "1", "2", "2", "3"]


def test_tables_and_figures_fit_a_page_of_word(here):
    rows = 30 * [[40 * "long name ", "edge", "-0.15 (1e-05 to 20%)"]]
    table = blocks.Table("Groups.", ["Model", "Habitat", "Success"], rows)
    word, _ = written(here, {"Results": [table, picture(2000, 500), picture(600, 3000)]})
    wide, tall = word.inline_shapes
    assert (wide.width.mm, wide.height.mm) == pytest.approx((170, 42.5))
    assert (tall.width.mm, tall.height.mm) == pytest.approx((43, 215))
    (grid,) = word.tables
    widths = [column.width.mm for column in grid.columns]
    assert sum(widths) == pytest.approx(170, abs=0.1) and widths[0] > 120 and min(widths) > 12
    styles = [cell.paragraphs[0].style.name for cell in grid.rows[1].cells]
    assert styles == ["Table Text", "Table Text", "Table Number"]
    assert len(word.element.xpath("//w:tblHeader")) == 1
    assert len(word.element.xpath("//w:cantSplit")) == 31
    assert word.sections[0].footer._element.xpath("//@w:instr") == ["PAGE"]
    with zipfile.ZipFile(here / "report.docx") as file:
        assert not any(b"python-docx" in file.read(name) for name in file.namelist())


def test_a_rerun_loses_nothing_of_a_report_that_is_open_in_word(here, monkeypatch):
    def run(text):
        with output.staged(here / "out") as work:
            write(work / "report.html", text)
            write(work / "report.docx", text)

    def as_on_windows(source, target, replace=Path.replace):
        if source == here / "out/report.docx":
            raise PermissionError(errno.EACCES, "In use", str(source), None, str(target))
        return replace(source, target)

    run("first")
    write(here / "out/report.docx", "her edits")
    with monkeypatch.context() as patch, pytest.raises(InputError, match="open in Word"):
        patch.setattr(Path, "replace", as_on_windows)
        run("second")
    assert (here / "out/report.html").read_text("utf-8") == "first"
    run("third")
    assert (here / "out/report.docx").read_text("utf-8") == "third"
    assert (here / "out/kept_1/report.docx").read_text("utf-8") == "her edits"


def test_a_report_on_nests_uses_her_words_and_shows_small_coefficients(here):
    table = pd.read_csv(NESTS, comment="#")
    table.assign(height=1000 * table["height"]).to_csv("nests.csv", index=False)
    keys = {"analysis": "survival", "records": "nests.csv", "days": 26, "bootstrap": 0}
    keys |= {"name": "Mine <b>", "model": ["height"], "labels": {"height": "Height (mm)"}}
    page = report(here, "05_survival", write(here / "mine.yaml", keys))
    assert "<h1>Mine <b></h1>" in page
    row = re.search(r'"Term">Height \(mm\)</td><td[^>]*>(.*?)<', page)
    slope = nestlib.fit_survival("nests.csv", "height").best.coefficients[1]
    assert abs(slope) < 0.0005 and float(row[1]) == pytest.approx(slope, rel=0.05)
    assert "Height (mm)" in ElementTree.parse("out/effect_1.svg").getroot().itertext()
    assert "'Arial', 'Helvetica', sans-serif" in (here / "out/effect_1.svg").read_text("utf-8")
    with pytest.raises(InputError, match="no column hieght"):
        methods_of(labels={"hieght": "Height"})


@pytest.mark.slow
def test_a_species_summary_gives_the_change_the_doubt_the_scenarios_and_the_projection(here):
    page = report(here, "06_species", SONGBIRD)
    order = ["2.5% a year", "95% interval", "The best scenario", "in 25 years", "Figure 1."]
    order += [">Results</h2>", ">Appendix</h2>", "With a high step", "which uses no dates"]
    assert sorted(order, key=page.index) == order
    assert page.count("no density dependence") == 1
    assert "<li>There is advice" not in page and "There is advice" in page


def test_the_explorer_has_a_slider_for_an_event_and_saves_it(here):
    events = {"flood": {"day": 150, "nests_lost": 0.5}}
    explorer = SpeciesExplorer(write(here / "bird.yaml", redstart_keys(events=events)))
    explorer.values |= {"events.flood.day": 160, "events.flood.nests_lost": 0.9}
    by_hand = redstart_keys(events={"flood": {"day": 160, "nests_lost": 0.9}})
    expected = nestlib.mean_season(nestlib.Species.check(by_hand)).fecundity
    assert f"{expected:.2f} young" in explorer.render()[1]
    saved = nestlib.load_species(explorer.save("mine"))
    assert nestlib.mean_season(saved).fecundity == pytest.approx(expected)


def test_young_that_leave_the_nest_at_hatching_are_not_called_fledged():
    result = nestlib.analyse_species(nestlib.Species.check(redstart_keys(nestling_days=0)))
    assert "young to hatching" in repr(result)
    assert "counted at hatching" in species_methods(result)[0]


def test_the_methods_tell_of_the_cutoff_where_each_end_is_dated(here):
    table = ringed_study(40, 1)[0]
    table.assign(fate=table["fate"].mask(table.index % 5 == 0, "gone")).to_csv("nests.csv")
    keys = {"analysis": "survival", "records": "nests.csv", "ended": "gone", "days": 26}
    inputs = Survival.check(keys | {"bootstrap": 0})
    assert "ended by the age of 23 days" in nest_methods(analyse(inputs), inputs)[0]


def test_the_summary_gives_lambda_once_with_a_count_that_disagrees():
    rates = {"adult_survival": 0.5, "first_year_survival": 0.2}
    keys = redstart_keys(population=rates, observed={"young": 3})
    summary = repr(nestlib.analyse_species(nestlib.Species.check(keys)))
    assert summary.count(f"lambda would be {0.5 + 0.2 * 3 / 2:.2f}") == 1


def cells_under(heading, page):
    """The rows of the HTML table that has this heading, with the row of headings first."""
    table = next(t for t in re.findall("<table.*?</table>", page, re.DOTALL) if heading in t)
    rows = re.findall("<tr>(.*?)</tr>", html.unescape(table))
    return [re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row) for row in rows]


@pytest.mark.slow
def test_terminal_notebook_and_report_show_a_column_alike(here, command, monkeypatch):
    shown = []
    monkeypatch.setattr(prose, "display", lambda bundle, **_: shown.append(bundle.get("text/html")))
    keys = {"analysis": "survival", "records": str(NESTS), "days": 26, "bootstrap": 0}
    keys |= {"model": ["habitat"], "by": "habitat"}
    page = report(here, "05_survival", write(here / "mine.yaml", keys))
    options = "--days 26 --bootstrap 0 --model habitat --by habitat".split()
    printed = [line.split() for line in command("survival", NESTS, *options).splitlines()]
    for heading in (
        "Mayfield<",
        "Habitat</th><th>Daily survival<",
        "Delta AICc",
        ">Term<",
        "Daily risk",
        "Difference",
    ):
        rows = cells_under(heading, page)
        assert len(rows) > 1 and rows == cells_under(heading, "".join(filter(None, shown)))
        assert all(" ".join(row).split() in printed for row in rows), heading
    # As release 0.3 wrote them.
    for name, headings in {
        "by_group": "habitat,Failures,Nest-days,Mayfield,Daily survival,SE,95% from,to,Success"
        ",from,to ",
        "by_group_predicted": "habitat,Daily survival , from, to,Success ,from , to ",
        "causes": 'Cause,Failures,Daily risk,SE,Share of all nests,SE ,"Daily, egg"'
        ',"Daily, nestling"',
    }.items():
        assert (here / f"out/{name}.csv").read_text("utf-8").splitlines()[0] == headings


def test_columns_with_one_heading_keep_their_own_digits():
    table = pd.DataFrame({"low": [0.95555], "success_low": [0.30444], "se": [0.000012]})
    shown = for_readers(table)
    assert list(shown) == ["95% from", "95% from", "SE"]
    assert list(shown.iloc[0]) == ["0.955550", "0.304", "0.000012"]


def test_a_part_from_a_notebook_gives_a_new_result_in_which_the_rest_follows():
    rates = POPULATION | {"adult_survival": {"value": 0.5, "se": 0.05}}
    keys = redstart_keys(population=rates, draws=100, scenarios={"one": {"max_attempts": 1}})
    result = nestlib.analyse_species(nestlib.Species.check(keys))
    before = result.to_dict()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.seed = 2
    draws = nestlib.draw_seasons(result.species, seed=2)
    other = result.using({"draws": draws}).to_dict()
    assert other["intervals"]["lambda"] == list(draws.intervals()["lambda"])
    assert other["projection"] != before["projection"]
    assert other["scenarios"]["one"]["projection"] == before["scenarios"]["one"]["projection"]
    assert result.to_dict() == before
