"""Nothing in SUMO's schemas is ignored silently."""

import re
import xml.etree.ElementTree as Xml
from pathlib import Path

import pytest
from harness import ROOT, scenario

SCHEMAS = Path("/usr/share/sumo/data/xsd")
XSD = "{http://www.w3.org/2001/XMLSchema}"
NETWORK = '<net><edge id="e"><lane id="e_0" speed="9" length="90"/></edge>{}</net>'
TRIP = '<trip id="t" depart="0" from="e" to="e"/>'


def vocabulary():
    lines = (ROOT / "src" / "io" / "sumo" / "vocabulary.txt").read_text().splitlines()
    rows = [re.findall(r"[^\s:|]+", line) for line in lines if line and line[0] != "#"]
    return {row[0]: set(row[1:]) for row in rows}


def definitions(name):
    root = Xml.parse(SCHEMAS / name).getroot()
    found = {(node.tag, node.get("name")): node for node in root}
    for include in root.findall(XSD + "include"):
        found = definitions(include.get("schemaLocation")) | found
    return found


def contents(node, defined):
    """The names of an element's attributes, and the definitions of its children."""
    attributes, children = set(), []
    bases = [(XSD + "complexType", node.get(key)) for key in ("type", "base")]
    for part in [
        *node,
        *(defined[key] for key in [*bases, (node.tag, node.get("ref"))] if key in defined),
    ]:
        if part.tag == XSD + "attribute":
            attributes.add(part.get("name"))
        elif part.tag == XSD + "element":
            children.append(part)
        else:
            more, others = contents(part, defined)
            attributes |= more
            children += others
    return attributes, children


def walk(schema, root, known):
    """Each parent, with the attributes and children that the vocabulary does not have."""
    defined = definitions(schema)
    left, seen = [defined[XSD + "element", root]], set()
    while left:
        node = left.pop()
        name = node.get("name")
        if node in seen or "*" in known[name]:
            continue
        seen.add(node)
        attributes, children = contents(node, defined)
        left += [child for child in children if child.get("name") in known]
        yield (
            name,
            attributes - known[name],
            {child.get("name") for child in children} - known.keys(),
        )


@pytest.mark.parametrize(
    "schema, root",
    [("net_file.xsd", "net"), ("routes_file.xsd", "routes"), ("additional_file.xsd", "additional")],
)
def test_every_element_and_attribute_is_known_or_counted_in_the_warning(absim, schema, root):
    body, expected = "", {}
    for name, attributes, children in walk(schema, root, vocabulary()):
        text = "".join(f' {attribute}="1"' for attribute in attributes)
        body += f"<{name}{text}>{''.join(f'<{child}/>' for child in children)}</{name}>"
        for what in [
            *(f"<{name} {each}>" for each in attributes),
            *(f"<{each}>" for each in children),
        ]:
            expected[what] = expected.get(what, 0) + 1
    # Within a param, elements need none of the attributes that would make them meaningful.
    body = f'<param key="k" value="v">{body}</param>'
    absim.write("n.xml", NETWORK.format(body if root == "net" else ""))
    absim.write("r.xml", f"<routes>{TRIP}{'' if root == 'net' else body}</routes>")
    files = "--set=inputs.network=n.xml", "--set=inputs.routes=r.xml"
    warning = absim.call("check", scenario("traffic"), *files).stderr
    counted = {what: int(count) for count, what in re.findall(r"(\d+) (<[^>]*>)", warning)}
    assert counted == expected and len(expected) >= 2


def test_every_option_is_known_or_named_in_the_warning(absim):
    defined = definitions("sumoConfiguration.xsd")
    _, topics = contents(defined[XSD + "element", "configuration"], defined)
    options = {option.get("name") for topic in topics for option in contents(topic, defined)[1]}
    unknown = options - vocabulary()["option"]
    assert len(unknown) > 200 and vocabulary()["option"] <= options
    absim.write("n.xml", NETWORK.format(""))
    absim.write("r.xml", f"<routes>{TRIP}</routes>")
    lines = "".join(f'<{option} value="1"/>' for option in unknown)
    absim.write("c.sumocfg", f'<configuration><n v="n.xml"/><r v="r.xml"/>{lines}</configuration>')
    assert (
        set(re.findall(r"1 option ([\w.-]+)", absim.call("check", "c.sumocfg").stderr)) == unknown
    )
