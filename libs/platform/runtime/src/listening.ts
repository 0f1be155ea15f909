import { createServer } from 'node:net';
import { CapstanError, messageOf } from '@capstan/errors';

export function hostAndPort(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** An address by which this machine reaches a server that it bound to `host`. */
export function localAddress(host: string, port: number): string {
  return hostAndPort(host === '0.0.0.0' ? '127.0.0.1' : host === '::' ? '::1' : host, port);
}

export function listenFailure(error: unknown, host: string, port: number, flag: string): CapstanError {
  const message = messageOf(error).includes('EADDRINUSE')
    ? `Port ${port} is already in use. Stop what is using it, or choose another with ${flag}.`
    : `Cannot listen on ${hostAndPort(host, port)}: ${messageOf(error)}`;
  return new CapstanError('startup_failed', message, { cause: error });
}

/** Fails as listening would, but before anything slow has been started. */
export function checkPortFree(host: string, port: number, flag: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const probe = createServer();
    probe.once('error', (error) => reject(listenFailure(error, host, port, flag)));
    probe.listen(port, host, () => probe.close(() => resolve()));
  });
}
