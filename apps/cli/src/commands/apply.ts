import { settle } from '@capstan/client';
import { describeSync } from '@capstan/terminal';
import { plural } from '@capstan/text';
import type { Command } from 'commander';
import type { Applied } from '../declarations.js';
import { action, type Session } from '../session.js';
import { describeMirror, syncedMirror } from './advisory-mirror.js';
import { describeGateway, GATEWAY_WAIT_SECONDS } from './gateway.js';
import { describeProxy } from './proxy.js';
import { describeSink } from './sink.js';

interface ApplyOptions {
  file: string;
  wait?: boolean;
}

async function apply(session: Session, { file, wait }: ApplyOptions, applied: Applied): Promise<void> {
  await (await import('../declarations.js')).applyDeclarations(session, file, applied);
  const advisoryMirrors = wait
    ? await Promise.all(applied.advisoryMirrors.map((mirror) => syncedMirror(session, mirror)))
    : applied.advisoryMirrors;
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
  session.print(
    { ...applied, advisoryMirrors, gateways, synced },
    ({ policies, registries, sinks, sources, synced: runs }) => [
      `Applied ${plural(policies.length, 'policy set')}, ${plural(registries.length, 'registry', 'registries')} and ${plural(sources.length, 'source')}.`,
      ...applied.signers.map(({ name }) => `The signer ${name} is trusted.`),
      ...sinks.flatMap(describeSink),
      ...advisoryMirrors.flatMap(describeMirror),
      ...runs.flatMap(describeSync),
      ...gateways.flatMap(describeGateway),
      ...applied.modelProxies.flatMap(describeProxy),
    ],
  );
  if (synced.some(({ run }) => run.status === 'failed')) session.refuse();
}

export function addApplyCommand(program: Command): void {
  program
    .command('apply')
    .description(
      'set up the sources, signers, registries, policies, gateways, model proxies, advisory mirrors and sinks that a YAML file declares',
    )
    .requiredOption('-f, --file <file>', 'the file, or - for standard input')
    .option('--wait', 'return when the sources are synced, scanned, decided and searchable')
    .action(
      action(async (session, options: ApplyOptions) => {
        const applied: Applied = {
          policies: [],
          registries: [],
          signers: [],
          sinks: [],
          advisoryMirrors: [],
          gateways: [],
          modelProxies: [],
          sources: [],
        };
        try {
          await apply(session, options, applied);
        } catch (error) {
          // Print the secrets of the sinks that were created before the failure, since they cannot be fetched again.
          for (const line of applied.sinks.filter(({ secret }) => secret).flatMap(describeSink))
            session.progress.say(line);
          throw error;
        }
      }),
    );
}
