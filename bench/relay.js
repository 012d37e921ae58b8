// A relay on the loopback address that adds a delay to each round trip. It runs as a process of its own.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const net = require('node:net');
const { onCleanup } = require('../test/support/cleanup');

/** Returns the port that leads to the server after `delay` milliseconds. */
async function startRelay({ host, port }, delay) {
  const child = fork(__filename, [host, port, delay].map(String));
  onCleanup(() => child.kill());
  return (await once(child, 'message'))[0];
}

if (require.main === module) {
  const [host, port, delay] = process.argv.slice(2);
  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = net.connect({ host, port, noDelay: true });
    client.on('data', (data) => setTimeout(() => upstream.write(data), delay));
    client.on('close', () => setTimeout(() => upstream.end(), delay));
    upstream.pipe(client);
    for (const socket of [client, upstream]) socket.on('error', () => {});
  });
  server.listen(0, '127.0.0.1', () => process.send(server.address().port));
}

module.exports = { startRelay };
