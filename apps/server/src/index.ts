import { actionWith, repeated, Terminal, wholeNumber } from '@capstan/terminal';
import { Argument, type Command } from 'commander';
import type { ServerOptions } from './lifetime.js';
import { SERVICE_NAMES, WORKER_NAMES, type ServiceName } from './services.js';
import type { UpOptions } from './up.js';

const action = actionWith(Terminal);

const withConfig = (command: Command): Command =>
  command.option('--config <file>', 'the settings file (default: capstan.server.yaml)');

function withServerOptions(command: Command): Command {
  return withConfig(command)
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
    .option('--port <port>', 'the HTTP port; 0 picks a free one (default: 7400)', wholeNumber)
    .option('--grpc-port <port>', 'the gRPC port; 0 picks a free one (default: 7401)', wholeNumber);
}

/**
 * Adds `up`, `serve`, `worker`, `backup` and `restore`. Each loads its code lazily, so that other commands start
 * quickly.
 */
export function addServerCommands(program: Command): void {
  withServerOptions(program.command('up'))
    .description('run every service, with embedded PostgreSQL and NATS')
    .option('--source <location>', 'a git URL or a folder to sync; repeat for more', repeated)
    .option('--example', 'sync the example catalog')
    .action(action(async (terminal, options: UpOptions) => (await import('./up.js')).up(terminal, options)));

  withServerOptions(program.command('serve'))
    .description('run some services against your own PostgreSQL, NATS and Redis')
    .addArgument(new Argument('<service...>').choices(SERVICE_NAMES))
    .option('--no-workers', 'leave the queues to "capstan worker"')
    .action(
      action(async (terminal, names: ServiceName[], { workers, ...options }: ServerOptions & { workers: boolean }) =>
        (await import('./serve.js')).serve(terminal, names, workers ? 'all' : 'api', options),
      ),
    );

  withServerOptions(program.command('worker'))
    .description("run only a service's queue workers; the HTTP port serves health and metrics")
    .addArgument(new Argument('<service...>').choices(WORKER_NAMES))
    .action(
      action(async (terminal, names: ServiceName[], options: ServerOptions) =>
        (await import('./serve.js')).serve(terminal, names, 'workers', options),
      ),
    );

  withConfig(program.command('backup <file>'))
    .description('write the whole database, and the keys of the data directory, to a file; Capstan may be running')
    .option('--no-keys', 'leave the keys out')
    .action(
      action(async (terminal, file: string, options: { config?: string; keys: boolean }) =>
        (await import('./backup.js')).backUp(terminal, file, options),
      ),
    );

  withConfig(program.command('restore <file>'))
    .description('load a backup into a new data directory or an empty database')
    .action(
      action(async (terminal, file: string, options: { config?: string }) =>
        (await import('./backup.js')).restore(terminal, file, options),
      ),
    );
}
