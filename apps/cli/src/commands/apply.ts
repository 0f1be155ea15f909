import { settle } from '@capstan/client';
import { plural } from '@capstan/text';
import type { Command } from 'commander';
import { describeSync } from '../output/reports.js';
import { describeGateway, GATEWAY_WAIT_SECONDS } from './gateway.js';
import { describeSink } from './sink.js';
import { action } from '../session.js';

export function addApplyCommand(program: Command): void {
  program
    .command('apply')
    .description('set up the sources, registries, policies, gateways and sinks that a YAML file declares')
    .requiredOption('-f, --file <file>', 'the file, or - for standard input')
    .option('--wait', 'return when the sources are synced, scanned, decided and searchable')
    .action(
      action(async (session, { file, wait }: { file: string; wait?: boolean }) => {
        const applied = await (await import('../declarations.js')).applyDeclarations(session.client, file);
        const synced = [];
        for (const { lastRun, name } of wait ? applied.sources : []) {
          if (lastRun)
            synced.push(
              await settle(session.client, lastRun, {
                onProgress: (message) => session.progress.update(`${name}: ${message}`),
              }),
            );
        }
        const gateways = await Promise.all(
          applied.gateways.map(({ name }) => session.client.gateway(name, wait ? GATEWAY_WAIT_SECONDS : 0)),
        );
        session.print({ ...applied, gateways, synced }, ({ policies, registries, sinks, sources, synced: runs }) => [
          `Applied ${plural(policies.length, 'policy set')}, ${plural(registries.length, 'registry', 'registries')} and ${plural(sources.length, 'source')}.`,
          ...sinks.flatMap(describeSink),
          ...runs.flatMap(describeSync),
          ...gateways.flatMap(describeGateway),
        ]);
        if (synced.some(({ run }) => run.status === 'failed')) session.refuse();
      }),
    );
}
