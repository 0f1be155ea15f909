import type { Sink, SinkFilter, SinkInput, SinkType } from '@capstan/api';
import { collect } from '@capstan/client';
import { durationInSeconds, readTextFile, table } from '@capstan/terminal';
import { plural, printable } from '@capstan/text';
import { Argument, InvalidArgumentError, type Command } from 'commander';
import { readSinkSecrets, type SinkSecretOptions } from '../credentials.js';
import { action, type Session } from '../session.js';

interface CertificateFiles {
  certFile?: string | undefined;
  keyFile?: string | undefined;
}

interface SetOptions extends SinkSecretOptions, CertificateFiles {
  maxMessageBytes?: number;
  filter?: SinkFilter;
  checkpoints?: number;
  fromStart?: boolean;
}

function filterOption(text: string, previous: Record<string, string[] | undefined> = {}): SinkFilter {
  const [, field, pattern] = /^([a-z]+)=(.+)$/.exec(text) ?? [];
  if (!field || !pattern) throw new InvalidArgumentError('Expected field=pattern, such as outcome=deny.');
  return { ...previous, [field]: [...(Object.hasOwn(previous, field) ? (previous[field] ?? []) : []), pattern] };
}

function bytesOption(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Expected a number of bytes, such as 65536.');
  return Number(text);
}

export async function readClientCertificate({
  certFile,
  keyFile,
}: CertificateFiles): Promise<Pick<SinkInput, 'cert' | 'key'>> {
  return { cert: certFile && (await readTextFile(certFile)), key: keyFile && (await readTextFile(keyFile)) };
}

export function describeSink({ name, url, secret }: Sink): string[] {
  return [
    printable(`The sink "${name}" sends to ${url}.`),
    ...(secret ? [`Its signing secret, shown only now: ${secret}`] : []),
  ];
}

async function set(session: Session, name: string, type: SinkType, url: string, options: SetOptions): Promise<void> {
  const { filter, checkpoints: checkpointSeconds, fromStart, maxMessageBytes } = options;
  const sink = {
    type,
    url,
    filter,
    checkpointSeconds,
    fromStart,
    maxMessageBytes,
    ...(await readSinkSecrets(options)),
    ...(await readClientCertificate(options)),
  };
  session.print(await session.client.audit.setSink(name, sink), describeSink);
}

export function addSinkCommands(program: Command): void {
  const sink = program.command('sink').description('send the journal to a SIEM or a webhook');
  sink
    .command('set')
    .alias('add')
    .description('create or replace a sink; one that exists keeps its position')
    .argument('<name>')
    .addArgument(new Argument('<type>').choices(['webhook', 'splunk', 'datadog', 'otlp', 'syslog']))
    .argument('<url>')
    .option('--token-env <variable>', 'the environment variable that holds its token, API key or signing secret')
    .option('--token-file <file>', 'the file that holds it, or - for standard input')
    .option('--ca-file <file>', 'a private CA')
    .option('--cert-file <file>', 'a client certificate, for a receiver that asks for one')
    .option('--key-file <file>', 'the private key of that certificate')
    .option(
      '--max-message-bytes <bytes>',
      'the longest message that a syslog receiver keeps whole (default: 8096 for RELP, else any)',
      bytesOption,
    )
    .option(
      '--filter <field=pattern>',
      'by type, actor, action, outcome, capability, policy or control; repeat for more',
      filterOption,
    )
    .option('--checkpoints <duration>', 'also send the checkpoint this often, to witness the log', durationInSeconds)
    .option('--from-start', 'begin with what the journal already holds')
    .action(action(set));
  sink
    .command('list')
    .description('list the sinks, with how far behind each is')
    .action(
      action(async (session) => {
        const stateOf = ({ failures, lastError = 'ok' }: Sink): string =>
          failures > 0 ? `${plural(failures, 'failure')}: ${lastError}` : lastError;
        session.print({ items: await collect(session.client.audit.sinks()) }, ({ items }) =>
          table(
            items,
            {
              NAME: (s) => s.name,
              TYPE: (s) => s.type,
              URL: (s) => s.url,
              BEHIND: (s) => s.behind,
              DELIVERED: (s) => s.deliveredAt,
              STATE: stateOf,
            },
            'No sinks.',
          ),
        );
      }),
    );
  sink
    .command('remove <name>')
    .description('remove a sink, with its position')
    .action(
      action(async (session, name: string) =>
        session.print(
          await session.client.audit.removeSink(name),
          ({ behind }) => `Removed, ${plural(behind, 'entry', 'entries')} behind.`,
        ),
      ),
    );
}
