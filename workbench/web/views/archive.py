"""A case's archive for auditors, as a download."""

from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, Response, send_file

from workbench.web.context import current_actor, current_store

blueprint = Blueprint("archive", __name__)


@blueprint.get("/cases/<int:case_id>/archive.sqlite")
def download(case_id: int) -> Response:
    from workbench.upkeep.archive import write_archive  # sqlite-utils loads pandas

    with TemporaryDirectory(prefix="workbench-archive-") as folder:
        path = Path(folder) / "archive"
        write_archive(current_store(), current_actor(), case_id, path)
        # The open file outlives its name, so nothing is left behind however the download ends.
        return send_file(
            path.open("rb"),
            "application/vnd.sqlite3",
            as_attachment=True,
            download_name=f"case-{case_id}.sqlite",
        )
