import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { freePort, unpackDebianPackages } from '@capstan/embedded-infra';
import { tieToThisProcess } from '@capstan/locations';
import { expect, onTestFinished } from 'vitest';
import { makeFolder } from './files.js';

// The libraries are named so that they are unpacked even where the machine has them today.
const PACKAGES = [
  ...['rsyslog', 'rsyslog-gnutls', 'rsyslog-openssl', 'rsyslog-relp'],
  ...['libestr0', 'libfastjson4', 'liblognorm5', 'librelp0'],
];

export interface RsyslogOptions {
  input: 'imtcp' | 'imrelp';
  /** Requires a client certificate from the CA, for the name `peer`. */
  tls?: { library: 'gnutls' | 'openssl'; caFile: string; certFile: string; keyFile: string; peer: string };
  maxMessageSize?: number;
  /** More parameters of the input. */
  more?: string;
}

function configOf({ input, tls, maxMessageSize, more = '' }: RsyslogOptions, port: number, folder: string): string {
  const global = [`workDirectory="${folder}"`, maxMessageSize ? `maxMessageSize="${maxMessageSize}"` : ''];
  let [module, listener] = ['', ''];
  if (tls && input === 'imtcp') {
    global.push(
      `defaultNetstreamDriverCAFile="${tls.caFile}"`,
      `defaultNetstreamDriverCertFile="${tls.certFile}"`,
      `defaultNetstreamDriverKeyFile="${tls.keyFile}"`,
    );
    module = `StreamDriver.Name="${tls.library === 'gnutls' ? 'gtls' : 'ossl'}" StreamDriver.Mode="1"
      StreamDriver.AuthMode="x509/name" PermittedPeer=["${tls.peer}"]`;
  } else if (tls) {
    module = `tls.tlsLib="${tls.library}"`;
    listener = `tls="on" tls.caCert="${tls.caFile}" tls.myCert="${tls.certFile}" tls.myPrivKey="${tls.keyFile}"
      tls.authMode="name" tls.permittedPeer=["${tls.peer}"]`;
  }
  return `global(${global.join(' ')})
    module(load="${input}" ${module})
    input(type="${input}" address="127.0.0.1" port="${port}" ruleset="store" ${listener} ${more})
    template(name="line" type="string" string="%pri% %app-name% %msgid% %msg%\\n")
    ruleset(name="store") { action(type="omfile" file="${folder}/stored" template="line") }
    action(type="omfile" file="${folder}/own-messages")`;
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  const isConnected = await once(socket, 'connect').then(Boolean, () => false);
  socket.destroy();
  return isConnected;
}

let unpacked: Promise<string> | undefined;

/** Debian's rsyslog on loopback, until the end of the test. An installed one is not used: it may lack the modules. */
export async function startRsyslog(options: RsyslogOptions) {
  const root = await (unpacked ??= unpackDebianPackages('rsyslog', PACKAGES, { withDependencies: true }));
  const libraries = readdirSync(join(root, 'usr/lib'))
    .map((name) => join(root, 'usr/lib', name))
    .find((path) => existsSync(join(path, 'rsyslog/imtcp.so')))!;
  const [port, folder] = [await freePort(), makeFolder()];
  const config = join(makeFolder({ 'rsyslog.conf': configOf(options, port, folder) }), 'rsyslog.conf');
  const args = ['-n', '-f', config, '-i', join(folder, 'pid'), '-M', join(libraries, 'rsyslog')];
  // Not a ServerProcess, which stops a server with SIGINT: rsyslog ignores that.
  const server = spawn(join(root, 'usr/sbin/rsyslogd'), args, {
    env: { LD_LIBRARY_PATH: libraries },
    stdio: ['ignore', 'ignore', 'pipe'],
    detached: true,
  });
  tieToThisProcess(server, 'KILL');
  let log = '';
  server.stderr.on('data', (chunk: Buffer) => (log += chunk.toString()));
  const exited = once(server, 'exit');
  onTestFinished(async () => {
    server.kill('SIGTERM');
    await exited;
  });
  await expect.poll(async () => (await isListening(port)) || log).toBe(true);

  const file = join(folder, 'stored');
  const lines = () => (existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : []);
  const schemes = options.input === 'imtcp' ? ['tcp', 'tls'] : ['relp', 'relp+tls'];
  return {
    url: `${schemes[options.tls ? 1 : 0]}://127.0.0.1:${port}`,
    /** What it stored: the priority, the application, the message id and the message. */
    lines,
    /** Throws if a message was cut or split. */
    events: () => lines().map((line) => JSON.parse(line.replace(/^(?:\S+ ){3}/, ''))),
  };
}
