import { readdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { packagePath } from '@capstan/locations';
import { Client, credentials, Metadata, status, type ServiceDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';

/** Every service in `proto/`, loaded as an outside client would and not through our generated code. */
export function protoServices(): [string, ServiceDefinition][] {
  const root = packagePath('proto');
  const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.proto'));
  const definitions = Object.entries(loadSync(files, { includeDirs: [root], arrays: true }));
  return definitions.filter(([, definition]) => !('format' in definition)) as [string, ServiceDefinition][];
}

/** Sends messages to a method of any kind, and collects the answers and the status. */
export function callMethod(
  address: string,
  method: ServiceDefinition[string],
  messages: unknown[] | ((responses: unknown[]) => AsyncIterable<unknown>),
  token?: string,
  channel = credentials.createInsecure(),
) {
  const client = new Client(address, channel, {
    'grpc.enable_http_proxy': 0,
    'grpc.ssl_target_name_override': 'localhost',
  });
  const metadata = new Metadata();
  if (token) metadata.set('authorization', `Bearer ${token}`);
  const call = client.makeBidiStreamRequest(method.path, method.requestSerialize, method.responseDeserialize, metadata);
  const responses: any[] = [];
  Readable.from(typeof messages === 'function' ? messages(responses) : messages).pipe(call);

  return new Promise<{ code: status; details: string; responses: any[] }>((resolve) => {
    call.on('data', (response) => responses.push(response));
    call.on('error', ({ code, details }: any) => resolve({ code, details, responses }));
    call.on('end', () => setImmediate(() => resolve({ code: status.OK, details: '', responses })));
  }).finally(() => client.close());
}

export function methodOf(service: string, name: string) {
  return protoServices().find(([full]) => full === service)![1][name]!;
}
