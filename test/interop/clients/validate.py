"""Reads an OpenAPI document and bodies on standard input, and prints each body that jsonschema refuses."""
import json
import sys

import jsonschema


def allow_null(node):
    """OpenAPI 3.0's `nullable`, in JSON Schema's words."""
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else []
    for child in children:
        allow_null(child)
    if isinstance(node, dict) and node.get("nullable") is True and isinstance(node.get("type"), str):
        node["type"] = [node["type"], "null"]


given = json.load(sys.stdin)
document = given["document"]
allow_null(document)
draft = jsonschema.Draft202012Validator if document.get("openapi", "").startswith("3.1") else jsonschema.Draft4Validator
resolver = jsonschema.RefResolver("", document)
for case in given["cases"]:
    error = jsonschema.exceptions.best_match(draft({"$ref": case["schema"]}, resolver=resolver).iter_errors(case["body"]))
    if error:
        print(case["id"], list(error.absolute_path), error.message[:200])
