"""Usage: clients.py CLIENT URL PATTERN. The pattern binds ?title and ?name.

Prints the sorted pairs that each of the client's usual ways of asking gives.
"""
import csv
import io
import json
import sys

from rdflib import Graph, URIRef

client, url, pattern = sys.argv[1:]
select = "SELECT ?title ?name { %s }" % pattern
construct = "CONSTRUCT { [] <urn:x:title> ?title ; <urn:x:name> ?name } { %s }" % pattern


def pairs_in(graph):
    return graph.query("SELECT ?title ?name { [] <urn:x:title> ?title ; <urn:x:name> ?name }")


def sparqlwrapper():
    import SPARQLWrapper as sw

    def ask(query, result_format=None, method=sw.GET):
        endpoint = sw.SPARQLWrapper(url)
        endpoint.setQuery(query)
        endpoint.setMethod(method)
        if result_format:
            endpoint.setReturnFormat(result_format)
        return endpoint.queryAndConvert()

    for method in (sw.GET, sw.POST):
        rows = ask(select, sw.JSON, method)["results"]["bindings"]
        yield "JSON by " + method, [(row["title"]["value"], row["name"]["value"]) for row in rows]
    rows = ask(select).getElementsByTagName("result")
    yield "XML", [["".join(part.data for part in value.childNodes) for value in row.getElementsByTagName("literal")] for row in rows]
    yield "CSV", list(csv.reader(io.StringIO(ask(select, sw.CSV).decode(), newline="")))[1:]
    yield "RDF/XML", pairs_in(ask(construct))
    yield "Turtle", pairs_in(Graph().parse(data=ask(construct, sw.TURTLE), format="turtle"))


def rdflib():
    from rdflib.plugins.stores.sparqlstore import SPARQLStore

    graph = Graph(SPARQLStore(url))
    yield "SELECT", graph.query(select)
    yield "CONSTRUCT", pairs_in(graph.query(construct).graph)
    title, director, name = (URIRef("http://example.org/" + word) for word in ("title", "director", "name"))
    yield "triples", [(graph.value(film, title), graph.value(person, name)) for film, person in graph.subject_objects(director)]


ways = {"SPARQLWrapper": sparqlwrapper, "rdflib": rdflib}[client]()
json.dump({way: sorted([str(value) for value in row] for row in rows) for way, rows in ways}, sys.stdout)
