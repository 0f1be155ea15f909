import { createLogger, startHost, type HostOptions } from '@capstan/runtime';
import type { Terminal } from '@capstan/terminal';
import { runUntilStopped, serverSettings, type ServerOptions } from './lifetime.js';
import { loadServices, type ServiceName } from './services.js';

export function serve(
  terminal: Terminal,
  names: ServiceName[],
  run: HostOptions['run'],
  options: ServerOptions,
): Promise<never> {
  return runUntilStopped(async ({ defer }) => {
    const settings = serverSettings(terminal, options);
    const host = await startHost({
      services: await loadServices(names),
      settings,
      log: createLogger(settings.logLevel),
      run,
    });
    defer(() => host.stop());
    const { url, grpc } = host;
    terminal.print(
      { url, grpc },
      () => `Running ${names.join(', ')}${grpc ? ` at ${url} and gRPC ${grpc}` : ` workers, with health at ${url}`}.`,
    );
  });
}
