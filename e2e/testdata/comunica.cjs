// Usage: comunica.cjs URL PATTERN. Prints what clients.py does.
const { QueryEngine } = require("@comunica/query-sparql");

const [url, pattern] = process.argv.slice(2);

async function pairs(source) {
  const solutions = await new QueryEngine().queryBindings(`SELECT ?title ?name { ${pattern} }`, { sources: [source] });
  return (await solutions.toArray()).map((row) => [row.get("title").value, row.get("name").value]).sort();
}

(async () => {
  const ways = { discovered: await pairs(url), declared: await pairs({ type: "sparql", value: url }) };
  process.stdout.write(JSON.stringify(ways), () => process.exit(0));
})();
