// A plant on node-opcua, so that the tests also meet a stack other than the client's own.
// tests/support/opcua_servers.py starts it as `node server.js FOLDER`. It reads FOLDER/plan.json,
// appends each client's write to FOLDER/writes.jsonl, and ends when its standard input closes.
"use strict";
const { appendFileSync, readFileSync } = require("node:fs");
const { join } = require("node:path");

// The library looks up the machine's name as it loads, which would go out to DNS.
require("node:os").hostname = () => "localhost";
const opcua = require("node-opcua");

const folder = process.argv[2];
const plan = JSON.parse(readFileSync(join(folder, "plan.json"), "utf8"));

const toVariant = (type, value) => new opcua.Variant(value === null ? {} : { dataType: type, value });

function createServer() {
  const store = (name) =>
    new opcua.OPCUACertificateManager({
      rootFolder: join(folder, name),
      automaticallyAcceptUnknownCertificate: false,
    });
  const security = plan.secured
    ? { securityModes: ["SignAndEncrypt"], securityPolicies: [opcua.SecurityPolicy.Basic256Sha256] }
    : { securityModes: ["None"], securityPolicies: [opcua.SecurityPolicy.None] };
  return new opcua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: plan.port,
    securityModes: security.securityModes.map((mode) => opcua.MessageSecurityMode[mode]),
    securityPolicies: security.securityPolicies,
    serverCertificateManager: store("applications"),
    userCertificateManager: store("users"),
    serverCapabilities: { operationLimits: { maxNodesPerRead: plan.maxNodesPerRead ?? 0 } },
  });
}

function archive(variable, { type, history }) {
  variable.addressSpace.installHistoricalDataNode(variable, { maxOnlineValues: 1e6 });
  for (const [when, value, status] of history) {
    const stamp = new Date(when);
    const row = { value: toVariant(type, value), statusCode: opcua.StatusCodes[status] };
    variable.varHistorian.push(new opcua.DataValue({ ...row, sourceTimestamp: stamp, serverTimestamp: stamp }));
  }
}

function addNode(namespace, folderNode, node) {
  const level = node.writable ? "CurrentRead | CurrentWrite" : "CurrentRead";
  const variable = namespace.addVariable({
    componentOf: folderNode,
    nodeId: `s=${node.name}`,
    browseName: { name: node.name, namespaceIndex: namespace.index },
    dataType: node.type,
    accessLevel: level,
    userAccessLevel: level,
  });
  if (node.unit) {
    namespace.addVariable({
      propertyOf: variable,
      browseName: { name: "EngineeringUnits", namespaceIndex: 0 },
      dataType: "EUInformation",
      value: toVariant("ExtensionObject", opcua.standardUnits[node.unit]),
    });
  }
  if (node.history) archive(variable, node);
  // The live value is not one of the planned rows, so it is kept out of the archive.
  variable.historizing = false;
  variable.setValueFromSource(toVariant(node.type, node.value), opcua.StatusCodes[node.status]);
  variable.historizing = Boolean(node.history);
}

function logWrites(engine) {
  const apply = engine.write.bind(engine);
  async function writeOne(context, item) {
    const timestamped = Boolean(item.value.sourceTimestamp || item.value.serverTimestamp);
    const { value, dataType } = item.value.value;
    const [status] =
      timestamped && plan.rejectTimestampedWrites
        ? [opcua.StatusCodes.BadWriteNotSupported]
        : await apply(context, [item]);
    const name = item.nodeId.value;
    const line = { name, value, data_type: opcua.DataType[dataType], timestamped, status: status.name };
    appendFileSync(join(folder, "writes.jsonl"), `${JSON.stringify(line)}\n`);
    return status;
  }
  engine.write = (context, items) => Promise.all(items.map((item) => writeOne(context, item)));
}

function capHistoryPages(server, rows) {
  server.on("request", ({ historyReadDetails: details }) => {
    if (details && !(details.numValuesPerNode > 0 && details.numValuesPerNode < rows)) {
      details.numValuesPerNode = rows;
    }
  });
}

(async () => {
  const server = createServer();
  await server.initialize();
  const space = server.engine.addressSpace;
  for (let number = 0; number < (plan.padNamespaces ?? 0); number++) space.registerNamespace(`urn:pad:${number}`);
  const namespace = space.registerNamespace(plan.namespace);
  const plant = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Plant" });
  plan.nodes.forEach((node) => addNode(namespace, plant, node));
  logWrites(server.engine);
  if (plan.maxHistoryPage) capHistoryPages(server, plan.maxHistoryPage);
  await server.start();
  process.stdin.on("end", () => process.exit(0)).resume();
  console.log("LISTENING");
})();
