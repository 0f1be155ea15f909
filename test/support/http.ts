import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

/** A loopback server that lasts until it is closed. */
export async function listenHttp(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => {
    server.closeAllConnections();
    server.close();
  };
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, close };
}

/** A loopback server that lasts until the end of the test. */
export async function serveHttp(listener: RequestListener): Promise<string> {
  const { url, close } = await listenHttp(listener);
  onTestFinished(close);
  return url;
}
