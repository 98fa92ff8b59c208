"""Holds the documents that the scenarios have written to validators that share no code with Prorata."""

import os
import subprocess
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path

import facturx
import pytest
from lxml import etree
from saxonche import PySaxonProcessor

SAMPLES = Path(os.environ["E_INVOICE_SAMPLES"])
RULES = Path(str(files("facturx"))) / "xsd_and_schematron" / "facturx-en16931"
SVRL = "{http://purl.oclc.org/dsdl/svrl}"

Schematron = Callable[[bytes], list[str]]


@pytest.fixture(scope="module")
def schematron() -> Iterator[Schematron]:
    """The errors in some XML. The package's own check needs a server, and passes without one, so it is not used."""
    with PySaxonProcessor(license=False) as saxon:
        rules = saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=str(RULES / "FACTUR-X_EN16931.xslt"))

        def errors(xml: bytes) -> list[str]:
            report = etree.fromstring(
                rules.transform_to_string(xdm_node=saxon.parse_xml(xml_text=xml.decode())).encode()
            )
            assert report.find(f"{SVRL}fired-rule") is not None, "no rule looked at it"

            found = report.iter(f"{SVRL}failed-assert", f"{SVRL}successful-report")
            return [each.findtext(f"{SVRL}text", "") for each in found if each.get("flag") != "warning"]

        yield errors


def schema_errors(xml: bytes) -> str:
    schema = etree.XMLSchema(etree.parse(str(RULES / "Factur-X_EN16931.xsd")))

    return "" if schema.validate(etree.fromstring(xml)) else str(schema.error_log)


def verapdf(pdfs: list[Path]) -> list[str]:
    """A verdict for each file, and each rule that one has failed."""
    command = [os.environ["VERAPDF"], "--flavour", "3b", "--format", "text", "--verbose", *map(str, pdfs)]

    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.splitlines()


def embedded_xml(pdf: Path) -> bytes:
    name, xml = facturx.get_xml_from_pdf(pdf.read_bytes(), check_xsd=False, check_schematron=False)
    assert name == "factur-x.xml"

    return bytes(xml)


@pytest.mark.parametrize("kind", ["invoice", "proration", "reverse-charge", "credit-note"])
def test_a_pdf_holds_the_xml_that_is_served_alone(kind: str) -> None:
    assert embedded_xml(SAMPLES / f"{kind}.pdf") == (SAMPLES / f"{kind}.xml").read_bytes()


def test_every_pdf_is_pdf_a_3b() -> None:
    pdfs = sorted(SAMPLES.glob("*.pdf"))

    assert pdfs
    assert verapdf(pdfs) == [f"PASS {pdf} 3b" for pdf in pdfs]


@pytest.mark.parametrize("sample", [path.name for path in sorted(SAMPLES.glob("*.xml"))])
def test_every_xml_meets_the_schema_and_the_rules(sample: str, schematron: Schematron) -> None:
    xml = (SAMPLES / sample).read_bytes()

    assert schema_errors(xml) == ""
    assert schematron(xml) == []


def broken(sample: str, good: bytes, bad: bytes) -> bytes:
    whole = (SAMPLES / sample).read_bytes()
    assert good in whole

    return whole.replace(good, bad)


def test_a_total_that_is_a_cent_off_fails_the_rules(schematron: Schematron) -> None:
    xml = broken("invoice.xml", b"GrandTotalAmount>34.51<", b"GrandTotalAmount>34.52<")

    assert any("BR-CO-15" in error for error in schematron(xml))


def test_a_misnamed_element_fails_the_schema() -> None:
    assert "GrandSum" in schema_errors(broken("invoice.xml", b"GrandTotalAmount", b"GrandSum"))


def test_an_attachment_that_is_not_associated_fails_verapdf(tmp_path: Path) -> None:
    pdf = tmp_path / "broken.pdf"
    pdf.write_bytes(broken("invoice.pdf", b"/AFRelationship", b"/AFRelationshop"))

    verdict, *failed = verapdf([pdf])
    assert verdict.startswith("FAIL")
    assert any("6.8-3" in rule for rule in failed)
