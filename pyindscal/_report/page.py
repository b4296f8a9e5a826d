"""Fill the page's template."""

import base64
import hashlib
from importlib import resources

import jinja2

from pyindscal._analysis.conclusion import conclude
from pyindscal._analysis.findings import quoted
from pyindscal._analysis.study import Study
from pyindscal._inference.views import MOST_OBJECTS, axis_shares
from pyindscal._report.explorer import explorer
from pyindscal._report.figures import Fonts, Picture
from pyindscal._report.methods import methods, references
from pyindscal._report.planes import map_figures
from pyindscal._report.tables import tables
from pyindscal._utils.errors import counted
from pyindscal._utils.text import percent
from pyindscal.plots._images import Images


def page(study: Study, pictures: list[Picture], fonts: Fonts, folder: str, images: Images) -> str:
    """The HTML, which holds all that it shows. `folder` is the name of the figures' folder."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_shipped),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # the page is filled once, so this would cost more than it saves
    )
    environment.filters |= {"counted": counted, "percent": percent, "quoted": quoted}
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    m, n, r = study.shape
    script = "".join(map(_shipped, ["print.js", "view.js", "explorer.js"]))
    html = environment.get_template("page.html").render(
        study=study,
        solution=study.solution,
        m=m,
        n=n,
        r=r,
        conclusion=conclude(study),
        pictures={picture.name: picture for picture in pictures},
        map_figures=map_figures(study),
        weight_plots=[picture for picture in pictures if picture.name.startswith("weights")],
        stimulus_plots=[picture for picture in pictures if picture.name.startswith("stimulus")],
        axis_shares=axis_shares(study.solution) is not None,
        tables=tables(study),
        explorer=explorer(study, images),
        images=images,
        methods=methods(study),
        references=references(study),
        most_objects=MOST_OBJECTS,
        missing_glyphs=fonts.missing,
        folder=folder,
        style=_shipped("page.css") + _shipped("map.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return html.encode(errors="replace").decode()  # a file name may hold bytes that are not text


def _shipped(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text(encoding="utf-8")
