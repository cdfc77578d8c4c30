import os
import shutil
from itertools import count

import numpy as np
import pytest
from builders import bulk, unadvised
from playwright.sync_api import sync_playwright

import scwash as sw


@pytest.fixture(scope="session")
def fitted():
    """Two sites by two contrasts, with symbols, an untested gene and pathways."""
    adata = bulk(n=36, levels="abc")
    adata.obs["site"] = np.repeat(["north", "south"], 18)
    adata.var["symbol"] = [f"Sym{j}" for j in range(adata.n_vars)]
    adata.X[:, -1] = 0
    with unadvised():
        sw.tl.mouthwash(adata, "group", within="site", covariates="age")
        sets = {"rising": adata.var_names[:20:2], "falling": adata.var_names[1:20:2], "idle": adata.var_names[50:80]}
        sw.tl.gene_sets(adata, sets)
    return adata


@pytest.fixture
def adata(fitted):
    return fitted.copy()


@pytest.fixture(scope="module")  # no longer, as its event loop would be in the way of other files' tests
def browser():
    if (path := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-3d-apis"])


@pytest.fixture
def view(browser, tmp_path):
    """Write a report and open it, offline and without WebGL. Any error or request of the page's fails the test."""
    context, trouble, numbers = browser.new_context(offline=True), [], count()

    def opened(adata, key=None, *, width=1366, **arguments):
        sw.write_report(adata, path := tmp_path / f"{next(numbers)}.html", key, **arguments)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or trouble.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("#loading", state="hidden")
        return page

    opened.trouble = trouble
    yield opened
    context.close()
    assert not trouble
