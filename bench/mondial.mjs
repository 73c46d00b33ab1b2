// A suite for the referee: Mondial dealt over eight members by a hash of the subject.
// All members then share every IRI prefix, and only term filters tell them apart.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';

const MEMBERS = 8;
const BASE = 'http://www.semwebtech.org/mondial/10/';
const PREFIXES = `PREFIX : <${BASE}meta#> PREFIX owl: <http://www.w3.org/2002/07/owl#>\n`;

const queries = {
  'selective-capital': 'SELECT ?name ?people { ?c :name "Albania" ; :capital ?city . ?city :name ?name ; :population ?people }',
  'selective-link': 'SELECT ?link { ?c :carCode "GR" ; :capital ?city . ?city :locatedAt ?water . ?water owl:sameAs ?link }',
  'selective-mouth': 'SELECT ?name { ?river :name "Mosel" ; :flowsInto ?next . ?next :flowsInto ?sea . ?sea :name ?name }',
  'selective-neighbours': 'SELECT ?name { ?c :name "Portugal" ; :neighbor ?n . ?n :capital ?city . ?city :name ?name }',
  'selective-optional': 'SELECT ?height ?range { ?m :name "Zugspitze" ; :elevation ?height OPTIONAL { ?m :inMountains ?r . ?r :name ?range } }',
  'selective-blank-nodes': 'SELECT ?year ?count { ?c :carCode "AL" ; :hadPopulation [ :year ?year ; :value ?count ] }',
  'broad-capitals': 'SELECT ?country ?name { ?c a :Country ; :name ?country ; :capital ?city . ?city :name ?name }',
  'broad-cities-by-country': 'SELECT ?c (COUNT(*) AS ?n) { ?c a :Country ; :hasCity ?city . ?city a :City } GROUP BY ?c',
  'broad-tributaries': 'SELECT ?name { ?sea :name "Black Sea" . ?river :flowsInto+ ?sea ; :name ?name }',
  'broad-links': 'SELECT ?name ?link { ?city a :City ; :name ?name ; owl:sameAs ?link }',
};

/** Returns for each triple the term that decides its member. A blank node must stay with all triples that mention it. */
function owners(triples) {
  const leaders = new Map();
  const leader = (term) => (leaders.has(term) ? leader(leaders.get(term)) : term);
  for (const { subject, object } of triples.filter((t) => t.object.termType === 'BlankNode')) {
    const [from, to] = [leader(String(object)), leader(String(subject))];
    if (from !== to) leaders.set(from, to);
  }
  return triples.map(({ subject }) => leader(String(subject)));
}

export default function* ({ oxigraph }) {
  const folder = path.join(process.env.SHARED, 'mondial');
  const triples = fs.readdirSync(folder).filter((name) => name.endsWith('.n3'))
    .flatMap((name) => oxigraph.parse(fs.readFileSync(path.join(folder, name), 'utf8'), { format: 'text/turtle', base_iri: BASE, lenient: true }));
  const members = Array.from({ length: MEMBERS }, (_, i) => ({ name: `part${i}`, data: '' }));
  owners(triples).forEach((owner, i) => {
    members[createHash('sha1').update(owner).digest()[0] % MEMBERS].data += `${triples[i]} .\n`;
  });
  yield { name: 'mondial', members, cases: Object.entries(queries).map(([name, query]) => ({ name, query: PREFIXES + query })) };
}
