// Usage: tpf-client.cjs CLIENT URL QUERY... Prints, for each query in turn, its sorted solutions. With AT_ONCE set, all run side by side.
const [client, url, ...queries] = process.argv.slice(2);

const clients = {
  "ldf-client": (query) => {
    const ldf = require("ldf-client");
    ldf.Logger.setLevel("error");
    const solutions = new ldf.SparqlIterator(query, { fragmentsClient: new ldf.FragmentsClient(url) });
    return new Promise((resolve, reject) => {
      const rows = [];
      solutions.on("error", reject).on("end", () => resolve(rows)).on("data", (row) => rows.push(Object.entries(row)));
    });
  },
  "@comunica/query-sparql": async (query) => {
    const { QueryEngine } = require("@comunica/query-sparql");
    const solutions = await new QueryEngine().queryBindings(query, { sources: [url] });
    return (await solutions.toArray()).map((row) => [...row].map(([name, term]) => [name.value, term.value]));
  },
};

(async () => {
  const ask = async (query) => (await clients[client](query)).map((row) => JSON.stringify(row.sort())).sort();
  const answers = process.env.AT_ONCE ? await Promise.all(queries.map(ask)) : [];
  for (const query of queries.slice(answers.length)) answers.push(await ask(query));
  process.stdout.write(JSON.stringify(answers), () => process.exit(0));
})();
