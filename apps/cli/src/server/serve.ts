import { createLogger, startHost, type HostOptions } from '@capstan/runtime';
import type { Session } from '../session.js';
import { runUntilStopped, serverSettings, type ServerOptions } from './lifetime.js';
import { loadServices, type ServiceName } from './services.js';

export function serve(
  session: Session,
  names: ServiceName[],
  run: HostOptions['run'],
  options: ServerOptions,
): Promise<never> {
  return runUntilStopped(async ({ defer }) => {
    const settings = serverSettings(session, options);
    const host = await startHost({
      services: await loadServices(names),
      settings,
      log: createLogger(settings.logLevel),
      run,
    });
    defer(() => host.stop());
    const { url, grpc } = host;
    session.print(
      { url, grpc },
      () => `Running ${names.join(', ')}${grpc ? ` at ${url} and gRPC ${grpc}` : ` workers, with health at ${url}`}.`,
    );
  });
}
