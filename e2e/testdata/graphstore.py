"""Usage: graphstore.py GATEWAY. Writes a graph with rdflib through the Graph Store Protocol, and reads it back."""
import sys
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from rdflib import Graph
from rdflib.compare import isomorphic

read, write = (sys.argv[1] + path + "?graph=urn%3Ag" for path in ("/data", "/backends/store/data"))


def send(method, graph=None, syntax="turtle", media_type="text/turtle"):
    body = graph and graph.serialize(format=syntax, encoding="utf-8")
    return urlopen(Request(write, body, {"Content-Type": media_type}, method=method)).status


def expect(graph):
    got = Graph().parse(read)
    assert isomorphic(got, graph), got.serialize(format="nt")


first = Graph().parse(data='<urn:s> <urn:p> "Été \\"夏\\"\\n"@fr, [ <urn:q> <urn:o> ] .', format="turtle")
second = Graph().parse(data="".join(f"<urn:s{i}> <urn:p> <urn:o> ." for i in range(250)), format="turtle")
assert send("PUT", first) == 201
expect(first)
assert send("POST", second, "xml", "application/rdf+xml") == 204
expect(first + second)
assert send("PUT", second, "nt", "application/n-triples") == 204
expect(second)
assert send("DELETE") == 204
try:
    expect(Graph())
except HTTPError as error:
    print(error.code)
