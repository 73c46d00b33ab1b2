// Usage: ldf-server.cjs CONFIG PORT. Runs @ldf/server as one process, without its cluster of workers.
const fs = require("node:fs");
const path = require("node:path");

const mainModulePath = path.dirname(require.resolve("@ldf/server/package.json"));
const core = require.resolve("@ldf/core", { paths: [mainModulePath] });
const { ComponentsManager, ModuleStateBuilder } = require(require.resolve("componentsjs", { paths: [core] }));
const [config, port] = process.argv.slice(2);

// Components.js would load every package in sight, and fetch from the web what those of other tests lack.
ModuleStateBuilder.prototype.buildNodeModulePaths = async function () {
  const folders = new Set([mainModulePath]);
  for (const folder of folders) {
    const { dependencies = {} } = JSON.parse(fs.readFileSync(path.join(folder, "package.json")));
    for (const name of Object.keys(dependencies)) {
      const places = this.buildNodeModuleImportPaths(folder).map((parent) => path.join(parent, "node_modules", name));
      folders.add(places.find(fs.existsSync) ?? folder);
    }
  }
  return [...folders];
};

ComponentsManager.build({ mainModulePath, dumpErrorState: false, configLoader: (registry) => registry.register(config) })
  .then((manager) => manager.instantiate("urn:ldf-server:my"))
  .then((worker) => worker.run(Number(port)));
