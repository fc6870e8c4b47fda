import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';

const servers = [];
afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

/** Serves `handler` on loopback until the test file ends, and returns the base URL. `tls` is for `localhost`. */
export async function serve(handler, tls = undefined) {
  const server = tls ? createSecureServer(tls, handler) : createServer(handler);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `${tls ? 'https://localhost' : 'http://127.0.0.1'}:${server.address().port}`;
}
