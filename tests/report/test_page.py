"""The HTML report in Chromium. What it shows is held against `sw.get`."""

from pathlib import Path

import anndata as ad
import numpy as np
import pandas as pd
import pytest
from builders import bulk, cells, logged, unadvised
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from support import simulate

import scwash as sw

ROUNDING = 5e-3  # of three significant digits; and of a value in steps of 0.01
SEARCH = "input[type=search]"


def table(page, name="gene-table"):
    rows = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    heading, *body = page.locator(f"#{name} tr").evaluate_all(rows)
    return pd.DataFrame([dict(zip(heading, row, strict=False)) for row in body], columns=heading)


def numbers(column):
    return column.str.replace("−", "-").astype(float)


def traces(page, plot):
    """The points that a plot was given, by trace."""
    script = "node => node.data.filter(t => t.mode == 'markers').map(t => ({...t, x: [...t.x], y: [...t.y]}))"
    return page.locator(f"#{plot}").evaluate(script)


def points(page, plot, axis=None):
    """Each point's place, by the first line of its hover."""
    found = {
        text.split("<br>")[0]: (x, y)
        for trace in traces(page, plot)
        if trace.get("xaxis") == axis
        for text, x, y in zip(trace["text"], trace["x"], trace["y"], strict=True)
    }
    return pd.DataFrame(found, ["x", "y"]).T


def choose(page, **labels):
    for name, label in labels.items():
        page.select_option(f"#{name}", label=label)
        page.wait_for_selector("#explorer[aria-busy=false]")


def move_to(page, point):
    """Put the mouse on a point. Plotly listens on a layer above the points, so they cannot be clicked as elements."""
    point.scroll_into_view_if_needed()
    box = point.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator(".hovertext")).to_be_visible()


def test_each_fit_shows_its_own_results_and_samples(view, adata):
    page = view(adata, gene_symbols="symbol", threshold=0.1)
    for group, contrast in (("north", "b"), ("south", "b"), ("south", "c")):
        choose(page, group=group, contrast=contrast)
        which = {"group": group, "contrast": contrast}
        shown, results = table(page), sw.get.results(adata, **which, threshold=0.1, gene_symbols="symbol")
        top = results.head(len(shown))
        assert shown["gene"].tolist() == top["symbol"].tolist()
        assert shown["called"].isin(["up", "down"]).tolist() == top["called"].tolist()
        for heading, column in {"log2 fold change": "effect", "lfsr": "lfsr", "svalue": "svalue"}.items():
            assert_allclose(numbers(shown[heading]), top[column], ROUNDING)

        own, gene = adata[adata.obs["site"] == group], top["gene"][0]
        sizes = adata.uns["mouthwash"]["samples"][f"mouthwash_{group}_{contrast}"]["size_factor"]
        before, after = (points(page, "gene-plot", axis)["y"][own.obs_names] for axis in (None, "x2"))
        assert_allclose(before, np.log2(own.to_df()[gene] / sizes + 1), atol=ROUNDING)
        assert_allclose(after, sw.get.adjusted(adata, **which).to_df()[gene], atol=ROUNDING)

        logs = np.log2(own.to_df().iloc[:, :-1].div(sizes, axis=0) + 1)
        u, d, _ = np.linalg.svd(logs - logs.mean(), full_matrices=False)
        assert_allclose(points(page, "samples-before")["x"][own.obs_names].abs(), abs(u[:, 0] * d[0]), ROUNDING)

    page.locator("#fits tbody button").first.click()
    expect(page.locator("#fit-name")).to_have_text("north: b vs a")
    page.select_option("#colour", label="age")
    assert_allclose(traces(page, "samples-after")[0]["marker"]["color"], adata.obs["age"][:18])


def test_genes_are_found_filtered_and_sorted(view, adata):
    page = view(adata, gene_symbols="symbol")
    results = sw.get.results(adata, group="north", contrast="b", gene_symbols="symbol")
    page.fill(SEARCH, "sYM19")
    assert table(page)["gene"][0] == "Sym19"
    assert set(table(page)["gene"]) == {"Sym19", *(f"Sym19{j}" for j in range(10))}
    page.fill(SEARCH, "G7, sym12, XIST")
    assert page.inner_text("#not-found") == "Not in the data: XIST."
    assert set(table(page)["gene"]) == {"Sym7", "Sym12"}
    page.fill(SEARCH, "g199")
    assert "never seen are not tested" in table(page)["called"][0]
    expect(page.locator("#gene-verdict")).to_contain_text("never seen")
    assert points(page, "gene-plot")["y"].tolist() == [0] * 18
    assert points(page, "gene-plot", "x2").empty
    choose(page, group="south")
    expect(page.locator("#gene-name")).to_contain_text("Sym199")
    page.fill(SEARCH, "nothing")
    expect(page.locator("#gene-table")).to_contain_text("No gene matches")

    page.fill(SEARCH, "")
    choose(page, group="north")
    page.select_option("#show", label="Called down")
    assert table(page)["gene"].tolist() == results.query("called and effect < 0")["symbol"].tolist()
    page.select_option("#show", label="All genes")
    heading = page.locator("#gene-table").get_by_role("button", name="log2 fold change")
    for rising in (True, False):
        heading.click()
        expected = results["effect"].sort_values(ascending=rising)
        assert_allclose(numbers(table(page)["log2 fold change"]), expected[:20], ROUNDING)
    heading.click()
    page.get_by_role("button", name="Next genes").click()
    assert table(page)["gene"].tolist() == results["symbol"][20:40].tolist()

    page.locator("#gene-table td button").first.press("ArrowUp")
    page.keyboard.press("Enter")
    expect(page.locator("#gene-name")).to_contain_text(results["gene"][19])
    expect(page.locator("#gene-table [role=status]")).to_have_text("1–20 of 200")


def test_a_gene_named_in_full_is_chosen_however_the_table_is_sorted_or_filtered(view, adata):
    page = view(adata, gene_symbols="symbol")
    heading = page.locator("#gene-table th button").first
    heading.click(), heading.click()
    page.fill(SEARCH, "sym1")  # the last of 111 matches
    expect(page.locator("#gene-name")).to_have_text("Sym1 g1")
    expect(page.locator("#gene-table tr[aria-current=true] button")).to_have_text("Sym1")
    page.select_option("#show", label="Not tested")
    page.fill(SEARCH, "sym19")
    assert table(page)["gene"].tolist() == ["Sym199"]
    assert page.inner_text("#not-found") == "Hidden by the filter: Sym19."
    expect(page.locator("#gene-name")).to_have_text("Sym19 g19")


def test_the_volcano_and_the_table_choose_for_each_other(view):
    y, design, _ = simulate(p=3000, confounding=2)
    adata = ad.AnnData(y, pd.DataFrame({"group": design[:, 1] > 0}, np.arange(len(y)).astype(str)))
    with unadvised():
        sw.tl.mouthwash(adata, "group")
    page, results = view(adata), sw.get.results(adata).set_index("gene")
    ordinary = results.query("qvalue_ols <= 0.05 and not called")
    _, diamonds, *_ = traces(page, "volcano")
    assert (diamonds["marker"]["symbol"], diamonds["name"]) == ("diamond", f"{len(ordinary):,} ordinary only")
    assert set(map(str, diamonds["customdata"])) <= set(ordinary.index)
    drawn = points(page, "volcano")
    assert_allclose(drawn["x"], results["effect"][drawn.index], ROUNDING)
    assert_allclose(drawn["y"], -np.log10(results["lfsr"][drawn.index]), atol=ROUNDING)

    page.locator("#gene-table td button").nth(5).click()
    expect(page.locator("#volcano .annotation-text")).to_have_text(results.index[5])
    page.fill(SEARCH, results.index[-1])
    ups = traces(page, "volcano")[3]
    place = int(np.argmax(ups["x"]))
    move_to(page, page.locator("#volcano .scatterlayer .trace").last.locator(".point").nth(place))
    page.mouse.down(), page.mouse.up()
    largest = results.query("called")["effect"].idxmax()
    expect(page.locator("#gene-table tr[aria-current=true] button")).to_have_text(largest)
    expect(page.locator("#gene-name")).to_have_text(largest)

    box = page.locator("#volcano .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 0.7 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 0.99 * box["height"], steps=3)
    page.mouse.up()
    expect(page.locator("#volcano .point")).not_to_have_count(len(drawn))
    assert set(points(page, "volcano").index) - set(drawn.index)  # those that others hid
    page.mouse.dblclick(box["x"] + 5, box["y"] + 5, delay=50)
    expect(page.locator("#volcano .point")).to_have_count(len(drawn))

    page.get_by_label("Shrunk effects").uncheck()
    drawn = points(page, "volcano")
    assert_allclose(drawn["x"], results["estimate"][drawn.index], ROUNDING)
    page.locator("#volcano").hover()
    with page.expect_download() as saving:
        page.locator("#volcano .modebar-btn").click()
    assert Path(saving.value.path()).read_text("utf-8").startswith("<svg")


def test_a_pathway_lists_its_genes_after_they_were_reordered(view, adata):
    page = view(adata[:, ::-1].copy())
    shown, expected = table(page, "pathway-table"), sw.get.gene_sets(adata, group="north", contrast="b")
    assert shown["pathway"].tolist() == expected["set"].tolist()
    assert_allclose(numbers(shown["qvalue"]), expected["qvalue"], ROUNDING)
    page.get_by_label("Find pathways").fill("FALL")
    page.locator("#pathway-table td button").click()
    assert set(table(page)["gene"]) == set(adata.var_names[1:20:2])
    assert len(traces(page, "volcano")[-1]["x"]) == len(table(page)) == 10
    page.get_by_role("button", name="Show all genes").click()
    assert len(table(page)) == 20


def test_names_stay_text(view):
    names = ["</script><b>x</b>", "<img src=x onerror=a()>", "$x$ %{x} &amp;", "<!--<script>", "<a href='y'>é\"</a>"]
    adata = bulk(n=24)
    adata.var_names = [*names, *adata.var_names[5:]]
    adata.obs_names = [f"{names[1]}{name}" for name in adata.obs_names]
    adata.obs[names[4]] = np.resize(names[1:3], 24)
    adata.obs[names[0]] = np.repeat([names[0], names[3]], 12)
    with unadvised():
        sw.tl.mouthwash(adata, names[4], within=names[0], reference=names[1])
        sw.tl.gene_sets(adata, dict.fromkeys(names, adata.var_names[:12]))
    page = view(adata)
    assert page.title().startswith(f"{names[4]}: {names[2]} vs {names[1]}")
    assert page.locator("#group option").all_text_contents() == sorted([names[0], names[3]])
    assert all(any(cell.startswith(name) for cell in table(page, "pathway-table")["pathway"]) for name in names)
    assert page.locator("#samples-before .legendtext").all_text_contents() == names[1:3]
    assert page.locator("#gene-plot .xtitle").text_content() == names[4]
    for name in (names[0], names[2]):
        page.fill(SEARCH, name)
        assert table(page)["gene"].tolist() == [name]
        expect(page.locator("#volcano .annotation-text")).to_have_text(name)
    move_to(page, page.locator("#samples-before .point").first)
    expect(page.locator(".hovertext")).to_contain_text(f"{names[1]}s")
    assert not page.locator("b, img, main a:not(.modebar-btn), main script").count()


def test_the_browser_is_told_to_refuse_requests_and_other_scripts(view, adata):
    page = view(adata)
    script = """async () => {
        document.body.append(Object.assign(document.createElement("script"), {textContent: "window.ran = true"}));
        return [await fetch("data:,x").then(() => "fetched", () => "refused"), "ran" in window];
    }"""
    assert page.evaluate(script) == ["refused", False]
    assert "Content Security Policy" in view.trouble[0]
    view.trouble.clear()


def test_a_phone_needs_no_sideways_scrolling_and_every_control_has_a_name(view, adata):
    page = view(adata, width=390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator(".scroll").evaluate_all("all => all.every(box => box.scrollWidth <= box.clientWidth)")
    names = "all => all.map(control => (control.labels[0] ?? control).textContent.trim())"
    assert all(page.locator("input, select, main button:not(.modebar-btn)").evaluate_all(names))
    page.locator("#gene-table td button").last.click()
    expect(page.locator("#gene-plot")).to_be_in_viewport()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy").click()
    expect(page.locator("#copy")).to_have_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()").startswith("Differential expression was analysed")


def test_gaps_stay_gaps_along_a_number_with_blocks(view):
    adata = logged(n=24)
    adata.obs["person"] = (np.arange(24) // 2).astype(str)
    adata.X[np.random.default_rng(0).random(adata.shape) < 0.15] = np.nan
    with unadvised():
        sw.tl.mouthwash(adata, "age", block="person")
    page = view(adata)
    page.fill(SEARCH, "g3")
    seen = adata.to_df()["g3"].dropna()
    before, after = (points(page, "gene-plot", axis) for axis in (None, "x2"))
    assert before.index.tolist() == after.index.tolist() == seen.index.tolist()
    assert_allclose(before, np.column_stack([adata.obs["age"][seen.index], seen]), atol=ROUNDING)
    expect(page.locator("#gene-caption")).to_contain_text(f"{24 - len(seen)} of 24 samples have no value")
    assert table(page)["samples with a value"][0] == str(len(seen))


def test_a_panel_says_why_it_is_empty(view):
    with unadvised():
        sw.tl.voom(adata := bulk(), "group", fdr="bh")
        sw.tl.ash(adata, adata.varm["voom"][["estimate", "estimate_se"]])
    adata.X = adata.X * 2
    for key, why, rate in (("ash", "has no samples", "lfsr"), ("voom", "no longer holds the values", "qvalue")):
        page = view(adata, key, min_effect=1)
        assert why in page.inner_text("#gene-caption")
        assert why in page.inner_text("#samples-caption")
        verdict = page.inner_text("#gene-verdict")
        assert ("The shrunk " in verdict, "for a change beyond ±1." in verdict) == (key == "ash", True)
        assert_allclose(numbers(table(page)[rate]), sw.get.results(adata, key, min_effect=1)[rate][:20], ROUNDING)


def test_shared_results_of_summed_cells(view):
    with unadvised():
        sw.tl.ols(adata := cells(paired=True), "group", sample="donor", within="cell_type", covariates="donor")
        sw.tl.share(adata, "ols")
    choose(page := view(adata, "shared"), group="L2/3")
    assert_allclose(numbers(table(page)["lfsr"]), sw.get.results(adata, "shared", group="L2/3")["lfsr"][:20], ROUNDING)
    assert len(points(page, "gene-plot")) == 16
    assert "Lines join samples of the same donor" in page.inner_text("#gene-caption")


def test_a_file_of_the_first_release_opens(view):
    adata = ad.read_h5ad(Path(__file__).parents[1] / "results" / "format_1.h5ad")
    page = view(adata)
    assert table(page)["gene"].tolist() == sw.get.results(adata)["gene"][:20].tolist()
    assert "from a fit by scwash 0.1" in page.inner_text("#fact-version")


def test_a_screen_says_what_was_left_out(view, monkeypatch):
    monkeypatch.setattr("scwash._report._html._data.MOST_GENE_ROWS", 13 * 30)
    monkeypatch.setattr("scwash._report._html._samples.MOST_VALUES", 13 * 6 * 10)
    with unadvised():
        sw.tl.mouthwash(adata := bulk(n=42, levels="abcdefghijklmn"), "group")
    choose(page := view(adata), contrast="m")
    ranked = sw.get.results(adata, contrast="m")["gene"]
    after = points(page, "gene-plot", "x2")["y"]
    assert set(after.index) == set(adata.obs.query("group in ['a', 'm']").index)
    assert_allclose(after, sw.get.adjusted(adata, contrast="m").to_df()[ranked[0]][after.index], atol=ROUNDING)
    assert "only the 30 most certain of this fit's 200" in page.inner_text("#genes-note")
    page.fill(SEARCH, ranked[10])
    assert "only the first 10 genes" in page.inner_text("#gene-caption")
    page.fill(SEARCH, ranked[30])
    assert "Tested, but" in page.inner_text("#gene-verdict")


@pytest.mark.parametrize("kept", [slice(-1, None), slice(0, 1)])
def test_a_single_gene_is_enough(view, adata, kept):
    assert table(view(adata[:, kept]))["gene"].tolist() == adata.var_names[kept].tolist()
