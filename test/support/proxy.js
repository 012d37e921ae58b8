const { once } = require('node:events');
const net = require('node:net');
const { onCleanup } = require('./cleanup');

const DEFAULT_PORTS = { postgres: 5432, mariadb: 3306, mysql: 3306 };

/**
 * A loopback proxy to a test database. `cut(pattern)` breaks the next connection that sends a match,
 * before the server gets it or, with `{ delivered: true }`, in place of the server's answer.
 * After `outliveClients()`, the server learns of a client's death only when it next answers.
 */
async function startProxy(db) {
  const { host, port = DEFAULT_PORTS[db.dialect] } = db.config;
  const sockets = new Set();
  let plan;
  let outlives = false;

  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = net.connect({ host, port, noDelay: true });
    const sever = () => [client, upstream].forEach((socket) => socket.destroy());
    let swallowsAnswer = false;
    const clientGone = () => (outlives ? (swallowsAnswer = true) : sever());
    sockets.add(client.on('error', clientGone).on('close', clientGone));
    sockets.add(upstream.on('error', sever).on('close', sever));
    upstream.on('data', (data) => (swallowsAnswer ? sever() : client.write(data)));
    client.on('data', (data) => {
      if (plan?.pattern.test(data.toString())) {
        swallowsAnswer = plan.delivered;
        plan = undefined;
        if (!swallowsAnswer) return sever();
      }
      upstream.write(data);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanup(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return {
    config: { host: '127.0.0.1', port: server.address().port },
    cut: (pattern, { delivered = false } = {}) => (plan = { pattern, delivered }),
    outliveClients: () => (outlives = true),
  };
}

module.exports = { startProxy };
