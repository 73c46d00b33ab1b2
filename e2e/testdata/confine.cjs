// Preloaded into Node.js programs under test. They listen only on loopback, and
// a connection to anything but the hosts of ALLOWED_URLS ends them before it is made.
const net = require("node:net");

const allowed = (process.env.ALLOWED_URLS ?? "").split(" ").filter(Boolean).map((url) => new URL(url).host);

const connect = net.Socket.prototype.connect;
net.Socket.prototype.connect = function (...args) {
  const [first, second] = Array.isArray(args[0]) ? args[0] : args;
  const target = typeof first === "object" ? `${first.host}:${first.port}` : `${second}:${first}`;
  if (!allowed.includes(target)) {
    console.error(`refused a connection to ${target}`);
    process.exit(3);
  }
  return connect.apply(this, args);
};

const listen = net.Server.prototype.listen;
net.Server.prototype.listen = function (first, ...rest) {
  const options = typeof first === "object" ? first : { port: first };
  return listen.call(this, { ...options, host: "127.0.0.1" }, ...rest.filter((arg) => typeof arg === "function"));
};
