import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import tls from 'node:tls';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { makeAuthority, readPair } from '../support/certificates.js';
import { cliJson } from '../support/processes.js';
import { toolCall } from '../support/requests.js';
import { startRsyslog } from '../support/rsyslog.js';
import { DECISIONS, sinkWorkspace } from '../support/sinks.js';
import { openWorkspace, type Stack } from '../support/stack.js';

let stack: Stack;
beforeAll(async () => {
  stack = await openWorkspace();
});
afterAll(() => stack.stop());

const INPUTS = ['imtcp', 'imrelp'] as const;
const base = { type: 'syslog', filter: DECISIONS, fromStart: true } as const;
const idsOf = (events: { id: string }[]) => events.map(({ id }) => id).sort();
const hasFailed = (cause: RegExp) => ({ position: 0, lastError: expect.stringMatching(cause) });

/** A receiver that misbehaves in ways that rsyslog cannot be told to. */
async function serveTcp(listener: (socket: Socket) => void): Promise<string> {
  const server = createServer((socket) => listener(socket.on('error', () => undefined)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

it.each(['TLSv1.2', 'TLSv1.3'] as const)(
  'loses nothing to an rsyslog that refuses its certificate over %s, and says why',
  async (version) => {
    const usual = tls.DEFAULT_MAX_VERSION;
    tls.DEFAULT_MAX_VERSION = version;
    onTestFinished(() => void (tls.DEFAULT_MAX_VERSION = usual));
    const { sinks, decide, stateOf } = await sinkWorkspace(stack);
    const ids = (await decide(52)).sort();
    const { caFile, issue } = makeAuthority();
    const [ca, server, peer] = [readFileSync(caFile, 'utf8'), issue('rsyslog'), 'capstan.example'];
    const good = readPair(issue('good', { dnsName: peer }));
    const refused = {
      none: [{}, /a client certificate, and the sink has none/],
      untrusted: [readPair(makeAuthority().issue('untrusted', { dnsName: peer })), /may not trust/],
      expired: [readPair(issue('expired', { dnsName: peer, isExpired: true })), /certificate expired on/],
      stranger: [readPair(issue('stranger', { dnsName: 'other.example' })), /not permit its name/],
    } as const;

    async function check(input: (typeof INPUTS)[number], library: 'gnutls' | 'openssl') {
      const { url, events } = await startRsyslog({ input, tls: { library, caFile, ...server, peer } });
      // The ossl driver of rsyslog 8.2302 lets in any name from its CA.
      const cases = Object.entries(refused).filter(
        ([kind]) => kind !== 'stranger' || input === 'imrelp' || library === 'gnutls',
      );
      const nameOf = (kind: string) => `${input}-${library}-${kind}`;
      for (const [kind, [pair]] of cases) await sinks.setSink(nameOf(kind), { ...base, url, ca, ...pair });
      for (const [kind, [, cause]] of cases)
        await expect.poll(() => stateOf(nameOf(kind))).toMatchObject(hasFailed(cause));
      expect(events()).toEqual([]);

      await sinks.setSink(nameOf('none'), { ...base, url, ca, ...good });
      await expect.poll(() => stateOf(nameOf('none'))).toMatchObject({ behind: 0, failures: 0 });
      await expect.poll(() => idsOf(events())).toEqual(ids);
    }
    await Promise.all(INPUTS.flatMap((input) => [check(input, 'gnutls'), check(input, 'openssl')]));
  },
);

it('is set from the command line, checks the receiver, and lets no entry start another message', async () => {
  const { sinks, decide, stateOf, token } = await sinkWorkspace(stack);
  const { caFile, issue } = makeAuthority();
  const { url, lines, events } = await startRsyslog({
    input: 'imtcp',
    tls: { library: 'gnutls', caFile, ...issue('rsyslog'), peer: 'localhost' },
  });
  const ids = await decide(1, 'é\n<0>1 forged');
  await sinks.setSink('siem', { ...base, url });
  await sinks.setSink('no-tls', { ...base, url: url.replace('tls', 'tcp') });
  await expect.poll(() => stateOf('siem')).toMatchObject(hasFailed(/self-signed|unable to verify/));
  await expect.poll(() => stateOf('no-tls')).toMatchObject(hasFailed(/TLS/));

  const { certFile, keyFile } = issue('capstan');
  const options = ['--ca-file', caFile, '--cert-file', certFile, '--key-file', keyFile, '--max-message-bytes', '4096'];
  const command = ['sink', 'set', 'siem', 'syslog', url, '--filter', 'type=*.decision.made', ...options];
  expect((await cliJson(command, stack.cliEnv(token))).json).toMatchObject({ maxMessageBytes: 4096 });
  await expect.poll(lines).toEqual([expect.stringMatching(/^108 capstan policy\.decision\.made \{/)]);
  expect(idsOf(events())).toEqual(ids);
});

it('sends a backlog in order, and an entry over the size limit without its data', async () => {
  const { sinks, decide, stateOf, client } = await sinkWorkspace(stack);
  // More than the journal gives in one page, and than RELP sends without a response.
  for (let n = 0; n < 22; n++) await Promise.all(Array.from({ length: 50 }, () => client.decide(toolCall('weather'))));
  const [large] = await decide(1, 'write', { text: 'é '.repeat(5000) });

  async function check(input: (typeof INPUTS)[number], limit: number | undefined) {
    const { url, events } = await startRsyslog({ input, maxMessageSize: limit });
    const name = `${input}-${limit ?? 'default'}`;
    // Plain syslog has no limit of its own, and RELP has rsyslog's.
    const given = input === 'imtcp' ? (limit ? undefined : 8096) : limit;
    await sinks.setSink(name, { ...base, url, maxMessageBytes: given });
    await expect.poll(() => stateOf(name)).toMatchObject({ behind: 0, failures: 0 });
    await expect.poll(events).toHaveLength(1101);
    const indexes = events().map(({ journalindex }) => Number(journalindex));
    expect(indexes).toEqual([...new Set(indexes)].sort((a, b) => a - b));
    const { dataomitted } = events().find(({ id }) => id === large);
    expect([dataomitted, (await stateOf(name)).lastError]).toEqual(
      limit ? [undefined, undefined] : [true, expect.stringContaining('1 entry over 8096 bytes')],
    );
  }
  await Promise.all(INPUTS.flatMap((input) => [check(input, undefined), check(input, 65_536)]));
});

it('says so when rsyslog ends a RELP session over the size of a message', async () => {
  const { sinks, decide, stateOf } = await sinkWorkspace(stack);
  const { url, events } = await startRsyslog({ input: 'imrelp', more: 'oversizeMode="abort"' });
  const ids = [...(await decide(1, 'write', { text: 'x '.repeat(5000) })), ...(await decide(1))];
  await sinks.setSink('siem', { ...base, url, maxMessageBytes: 65_536 });
  await expect.poll(() => stateOf('siem')).toMatchObject(hasFailed(/lower maxMessageBytes/));
  await sinks.setSink('siem', { ...base, url });
  await expect.poll(() => idsOf(events())).toEqual(ids.sort());
});

it('takes no close, reset or answer for an acknowledgement', async () => {
  const { sinks, decide, stateOf } = await sinkWorkspace(stack);
  await decide(1);
  const cases: [string, (socket: Socket) => unknown, RegExp][] = [
    ['tcp', (socket) => socket.resume().end(), /closed the connection/],
    ['tcp', (socket) => socket.on('data', () => socket.end()), /closed the connection/],
    ['tcp', (socket) => socket.on('data', () => socket.resetAndDestroy()), /reset the connection/],
    ['tcp', (socket) => socket.resume().prependListener('end', () => socket.resetAndDestroy()), /reset the connection/],
    ['tcp', (socket) => socket.resume().write('HTTP/1.1 400 Bad Request\r\n\r\n'), /never does/],
    ['relp', (socket) => socket.resume().end(), /closed the connection/],
    ['relp', (socket) => socket.resume().write('HTTP/1.1 400 Bad Request\r\n\r\n'), /not answer in RELP/],
    ['relp', (socket) => socket.resume().write('1 rsp 21 200 OK\nrelp_version=0\n'), /does not offer syslog/],
  ];
  for (const [at, [scheme, listener]] of cases.entries())
    await sinks.setSink(`s${at}`, { ...base, url: `${scheme}://${await serveTcp(listener)}` });
  for (const [at, [, , cause]] of cases.entries())
    await expect.poll(() => stateOf(`s${at}`)).toMatchObject(hasFailed(cause));
});

it('moves over RELP only as far as the first message without its 200', async () => {
  const { sinks, decide, stateOf, client } = await sinkWorkspace(stack);
  const ids = await decide(5);
  const address = await serveTcp((socket) => {
    let [received, answered] = ['', 0];
    socket.on('data', (chunk: Buffer) => {
      const frames = [...(received += chunk.toString()).matchAll(/^(\d+) (open|syslog) \d+ (.*)\n/gm)];
      for (const [, txnr, command, data] of frames.slice(answered)) {
        const status = data!.includes(ids[2]!) ? '500 Disk full' : '200 OK';
        const response = command === 'open' ? `${status}\nrelp_version=0\ncommands=syslog` : status;
        socket.write(`${txnr} rsp ${response.length} ${response}\n`);
      }
      answered = frames.length;
    });
  });
  await sinks.setSink('siem', { ...base, url: `relp://${address}` });
  const { index } = await stack.recordOf(ids[1]!, client);
  await expect
    .poll(() => stateOf('siem'))
    .toMatchObject({ position: index + 1, lastError: 'It answered 500 Disk full.' });
});
