import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** A way to a server of the test's own that can be cut, as a network can. */
export async function startRelay(target: string) {
  const url = new URL(target);
  const [host, port, sockets] = [url.hostname, Number(url.port), new Set<Socket>()];
  let isCut = false;
  const server = createServer((client) => {
    if (isCut) return void client.destroy();
    const upstream = connect(port, host);
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on('error', () => undefined);
      socket.on('close', () => [client, upstream].forEach((each) => sockets.delete(each.destroy())));
    }
    client.pipe(upstream).pipe(client);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve).unref());
  url.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url: url.href,
    cut() {
      isCut = true;
      for (const socket of sockets) socket.destroy();
    },
    mend: () => void (isCut = false),
  };
}
