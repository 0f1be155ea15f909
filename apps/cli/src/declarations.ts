import { dirname, resolve } from 'node:path';
import {
  AdvisoryMirrorInput,
  GatewayDefinition,
  GatewayName,
  Guards,
  ModeChange,
  ModelProxyDefinition,
  Name,
  NewSource,
  PolicyScope,
  RegistrySettings,
  SignerDefinition,
  SinkInput,
  type AdvisoryMirror,
  type ModelProxy,
  type Sink,
  type Source,
} from '@capstan/api';
import { collect } from '@capstan/client';
import { CapstanError } from '@capstan/errors';
import { checkSet } from '@capstan/policy-evaluator';
import { listOf, membersOf } from '@capstan/server-json';
import { durationInSeconds, toLocation, usageError } from '@capstan/terminal';
import { z } from 'zod';
import { readSigner } from './commands/signer.js';
import { readClientCertificate } from './commands/sink.js';
import { readCredentials, readProviderKey, readSinkSecrets } from './credentials.js';
import { readOpenApiFiles, withReferences } from './gateway/definition-file.js';
import { draftOf } from './policy/draft.js';
import { describeProblems, readSetFiles } from './policy/set-files.js';
import type { Session } from './session.js';
import { readYamlFile } from './yaml-file.js';

const file = z.string().optional();
const duration = z.coerce
  .string()
  .regex(/^[1-9]\d{0,7}[smhd]?$/, 'expected a duration such as 15m')
  .transform(durationInSeconds)
  .optional();

const Declarations = z.strictObject({
  policies: z
    .array(
      z
        .strictObject({
          name: Name.default('default'),
          file,
          text: z.string().optional(),
          entities: file,
          schema: file,
          scope: PolicyScope.optional(),
          agent: z.string().optional(),
        })
        .refine((set) => (set.file === undefined) !== (set.text === undefined), 'give either file or text'),
    )
    .default([]),
  modes: ModeChange.optional(),
  guards: Guards.optional(),
  sinks: z
    .array(
      SinkInput.omit({ secret: true, ca: true, cert: true, key: true, checkpointSeconds: true }).extend({
        name: Name,
        checkpoints: duration,
        tokenEnv: file,
        tokenFile: file,
        caFile: file,
        certFile: file,
        keyFile: file,
      }),
    )
    .default([]),
  modelProxies: z
    .array(
      ModelProxyDefinition.omit({ key: true })
        .extend({ name: Name, keyEnv: file, keyFile: file })
        .refine(
          ({ keyEnv, keyFile }) => keyEnv === undefined || keyFile === undefined,
          'give keyEnv or keyFile, not both',
        ),
    )
    .default([]),
  advisoryMirrors: z
    .array(
      AdvisoryMirrorInput.pick({ url: true }).extend({
        name: Name,
        interval: duration,
        tokenEnv: file,
        tokenFile: file,
      }),
    )
    .default([]),
  signers: z
    .array(SignerDefinition.omit({ trustedRoot: true }).extend({ name: Name, keyFile: file, trustedRootFile: file }))
    .default([]),
  registries: z.array(RegistrySettings.extend({ name: Name })).default([]),
  sources: z
    .array(
      NewSource.omit({ credentials: true, intervalSeconds: true }).extend({
        interval: duration,
        credentials: z
          .strictObject({ username: file, tokenEnv: file, tokenFile: file, sshKeyFile: file, knownHostsFile: file })
          .optional(),
      }),
    )
    .default([]),
});

export interface Applied {
  policies: { name: string; changed: boolean }[];
  registries: { name: string }[];
  signers: { name: string }[];
  sinks: Sink[];
  advisoryMirrors: AdvisoryMirror[];
  gateways: { name: string; url: string }[];
  modelProxies: ModelProxy[];
  sources: Source[];
}

/**
 * Applies a `capstan apply` file to the server, leaving alone what the file does not name. Paths are relative to the
 * file. Each change is added to `applied` at once, so that the caller can report it after a later failure.
 */
export async function applyDeclarations(session: Session, path: string, applied: Applied): Promise<void> {
  const { client } = session;
  const declared = await readYamlFile(
    path,
    Declarations.extend({
      gateways: withReferences(z.array(GatewayDefinition.extend({ name: GatewayName })), path).default([]),
    }),
    (value) => readOpenApiFiles(path, listOf(membersOf(value).gateways)),
  );
  const folder = path === '-' ? '.' : dirname(path);
  const beside = (name: string | undefined): string | undefined => name && resolve(folder, name);

  // Read and validate everything locally before changing anything on the server.
  const policies = [];
  for (const { name, file: source, text, scope, agent, ...companions } of declared.policies) {
    const files = {
      file: beside(source) ?? `The policy set "${name}"`,
      entities: beside(companions.entities),
      schema: beside(companions.schema),
    };
    const set = {
      ...(await readSetFiles(files, text)),
      scope: scope ?? (agent === undefined ? undefined : ('agent' as const)),
      agent,
    };
    const errors = checkSet({ ...set, name }, { warns: false }).problems.filter(({ severity }) => severity === 'error');
    if (errors.length > 0) throw usageError(describeProblems(files, errors)[0] ?? '');
    policies.push({ name, set });
  }
  const sinks = [];
  for (const { tokenEnv, tokenFile, caFile, certFile, keyFile, checkpoints, ...sink } of declared.sinks)
    sinks.push({
      ...sink,
      checkpointSeconds: checkpoints,
      ...(await readSinkSecrets({ tokenEnv, tokenFile: beside(tokenFile), caFile: beside(caFile) })),
      ...(await readClientCertificate({ certFile: beside(certFile), keyFile: beside(keyFile) })),
    });
  const mirrors = [];
  for (const { tokenEnv, tokenFile, interval, ...mirror } of declared.advisoryMirrors) {
    const credentials = await readCredentials({ tokenEnv, tokenFile: beside(tokenFile) });
    mirrors.push({ ...mirror, intervalSeconds: interval, token: credentials?.token });
  }
  const signers = [];
  for (const { name, keyFile, trustedRootFile, ...signer } of declared.signers) {
    const files = { keyFile: beside(keyFile), trustedRootFile: beside(trustedRootFile) };
    signers.push({ name, definition: await readSigner(name, { ...signer, ...files }) });
  }
  const proxies = [];
  for (const { keyEnv, keyFile, ...proxy } of declared.modelProxies)
    proxies.push({ ...proxy, key: await readProviderKey({ keyEnv, keyFile: beside(keyFile) }) });
  const sources = [];
  for (const { interval, credentials: given = {}, location, filter = {}, ...source } of declared.sources) {
    const credentials = await readCredentials({
      ...given,
      tokenFile: beside(given.tokenFile),
      sshKeyFile: beside(given.sshKeyFile),
      knownHostsFile: beside(given.knownHostsFile),
    });
    sources.push({ ...source, filter, credentials, location: toLocation(location, folder), intervalSeconds: interval });
  }

  // Sinks go first, so that the later changes are delivered to them. Policies and registries go before sources, so that
  // nothing is admitted or shown under the old rules.
  for (const { name, ...sink } of sinks) applied.sinks.push(await client.audit.setSink(name, sink));
  // Signers go before the policies that require them.
  for (const { name, definition } of signers) applied.signers.push(await client.setSigner(name, definition));
  for (const { name, set } of policies)
    applied.policies.push({
      name,
      changed: (await client.pushPolicies(name, await draftOf(session, set, { ...set, name }))).changed,
    });
  if (declared.modes) await client.setModes(declared.modes);
  if (declared.guards) await client.setGuards(declared.guards);
  for (const { name, ...mirror } of mirrors)
    applied.advisoryMirrors.push(await client.advisories.setMirror(name, mirror));
  for (const { name, ...settings } of declared.registries)
    applied.registries.push(await client.setRegistry(name, settings));
  const existing = new Set(sources.length > 0 ? (await collect(client.sources())).map(({ name }) => name) : []);
  for (const { name, ...source } of sources) {
    // A setting that the file no longer has goes back to its default. Credentials stay.
    const change = { ...source, namespace: source.namespace ?? null, intervalSeconds: source.intervalSeconds ?? null };
    const outcome = existing.has(name) ? client.changeSource(name, change) : client.addSource({ name, ...source });
    applied.sources.push(
      await outcome.catch((error: unknown) => {
        if (!(error instanceof CapstanError)) throw error;
        throw new CapstanError(
          error.code,
          `${path}: the source "${name}": ${error.message} What comes before it was applied.`,
          error,
        );
      }),
    );
  }
  for (const { name, ...gateway } of declared.gateways) applied.gateways.push(await client.setGateway(name, gateway));
  for (const { name, ...proxy } of proxies) applied.modelProxies.push(await client.setModelProxy(name, proxy));
}
