// Prints scans and findings as they happen, from a durable NATS consumer that carries on where it stopped.
//
//   NATS_URL=<the "nats" member of `capstan up --json`> node examples/watch-findings.js
//
// Outside a checkout, install @nats-io/transport-node and @nats-io/jetstream first.
import { AckPolicy, jetstream, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';

if (!process.env.NATS_URL) throw new Error('Set NATS_URL to the URL of the NATS server that Capstan uses.');
const { host, username, password } = new URL(process.env.NATS_URL);
const connection = await connect({
  servers: host,
  user: decodeURIComponent(username),
  pass: decodeURIComponent(password),
});
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void connection.drain());

const manager = await jetstreamManager(connection);
await manager.consumers.add('CAPSTAN', {
  durable_name: 'watch-findings',
  filter_subject: 'capstan.scanner.>',
  ack_policy: AckPolicy.Explicit,
});
const consumer = await jetstream(connection).consumers.get('CAPSTAN', 'watch-findings');

// An event can arrive twice. Whatever stores them should do so by `id`.
for await (const message of await consumer.consume()) {
  const { id, type, data } = message.json();
  const version = `${data.ref}@${data.version}`;
  if (type === 'capstan.scanner.scan.completed')
    console.log(JSON.stringify({ id, version, verdict: data.scan.verdict }));
  if (type === 'capstan.scanner.finding.raised') console.log(JSON.stringify({ id, version, finding: data.finding }));
  message.ack();
}
