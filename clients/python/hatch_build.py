"""Generates src/prorata/_generated from the OpenAPI document whenever a wheel is built."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).parent
GENERATED = ROOT / "src" / "prorata" / "_generated"

# A source distribution carries copies of the files that a clone keeps further up.
IS_SDIST = (ROOT / "PKG-INFO").exists()
DOCUMENT = (ROOT if IS_SDIST else ROOT.parent) / "openapi.json"
LICENSE = (ROOT if IS_SDIST else ROOT.parent.parent) / "LICENSE"


class GenerateClient(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if self.target_name == "sdist":
            build_data["force_include"] |= {str(DOCUMENT): DOCUMENT.name, str(LICENSE): LICENSE.name}
            return

        build_data["extra_metadata"][str(LICENSE)] = LICENSE.name

        document = adapted_document()

        shutil.rmtree(GENERATED, ignore_errors=True)
        generate_operations_and_models(document)
        generate_events(document)
        tidy()


def adapted_document() -> dict[str, Any]:
    document: dict[str, Any] = json.loads(DOCUMENT.read_text(encoding="utf-8"), object_hook=without_uuid_format)

    # The generator sends a body that is not JSON only if it is a file.
    catalog_bodies = document["paths"]["/api/v1/catalog"]["put"]["requestBody"]["content"]
    catalog_bodies["application/toml"]["schema"] = {"type": "string", "format": "binary"}

    separate_dry_runs(document["paths"])

    return document


def separate_dry_runs(paths: dict[str, Any]) -> None:
    """Gives each write that has a dry run a second operation for it, so that both have one type of reply."""
    writes = {path: methods["post"] for path, methods in paths.items() if "x-dry-run" in methods.get("post", {})}

    for path, write in writes.items():
        write["parameters"] = [parameter for parameter in write["parameters"] if parameter["name"] != "dry_run"]

        name: str = write["operationId"]
        refusals = {status: reply for status, reply in write["responses"].items() if not status.startswith("2")}
        dry_run = {
            "operationId": f"dryRun{name[0].upper()}{name[1:]}",
            "summary": "Says what the write of the same name would do, and writes nothing.",
            "responses": {"200": write["x-dry-run"], **refusals},
        }
        paths[f"{path}?dry_run=true"] = {"post": write | dry_run}


def without_uuid_format(schema: dict[str, Any]) -> dict[str, Any]:
    """Paths take ids as `str`, so an id in a reply has to be a `str` too, and not a `UUID`."""
    return {key: value for key, value in schema.items() if (key, value) != ("format", "uuid")}


def generate_operations_and_models(document: dict[str, Any]) -> None:
    """The generator only warns when it skips an operation or a schema, so every warning fails the build."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "openapi.json")
        path.write_text(json.dumps(document), encoding="utf-8")

        run_module(
            "openapi_python_client",
            "generate",
            "--fail-on-warning",
            "--meta=none",
            f"--path={path}",
            f"--config={ROOT / 'generator.yaml'}",
            f"--custom-template-path={ROOT / 'templates'}",
            f"--output-path={GENERATED}",
        )


def generate_events(document: dict[str, Any]) -> None:
    """The generator makes a class for each event, but nothing for their union."""
    schemas = document["components"]["schemas"]
    references: dict[str, str] = schemas["WebhookEvent"]["discriminator"]["mapping"]
    classes = {event_type: "models." + reference.split("/")[-1] for event_type, reference in references.items()}

    lines = [
        "from . import models",
        "WebhookEvent = " + " | ".join(classes.values()),
        "EVENT_CLASSES: dict[str, type[WebhookEvent]] = {",
        *(f"{event_type!r}: {name}," for event_type, name in classes.items()),
        "}",
    ]
    (GENERATED / "events.py").write_text("\n".join(lines), encoding="utf-8")


def tidy() -> None:
    """The generator leaves it to ruff to remove repeated imports and to lay the code out."""
    options = ["--quiet", "--isolated", "--no-cache", "--no-respect-gitignore", "--line-length=120", str(GENERATED)]

    run_module("ruff", "check", "--fix-only", "--select=F,I", *options)
    run_module("ruff", "format", *options)


def run_module(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", *arguments], check=True)
