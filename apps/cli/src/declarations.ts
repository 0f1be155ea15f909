import { dirname, resolve } from 'node:path';
import { Name, NewSource, RegistrySettings, type Source } from '@capstan/api';
import { parsePolicies } from '@capstan/cedar-engine';
import { collect, type CapstanClient } from '@capstan/client';
import { LineIndex } from '@capstan/text';
import { parseDocument } from 'yaml';
import { z } from 'zod';
import { readCredentials } from './credentials.js';
import { usageError } from './failure.js';
import { durationInSeconds, readTextFile, toLocation } from './input.js';

const file = z.string().optional();

const Declarations = z.strictObject({
  policies: z
    .array(
      z
        .strictObject({ name: Name.default('default'), file, text: z.string().optional() })
        .refine((set) => (set.file === undefined) !== (set.text === undefined), 'give either file or text'),
    )
    .default([]),
  registries: z.array(RegistrySettings.extend({ name: Name })).default([]),
  sources: z
    .array(
      NewSource.omit({ credentials: true, intervalSeconds: true }).extend({
        interval: z.coerce
          .string()
          .regex(/^[1-9]\d{0,7}[smhd]?$/, 'expected a duration such as 15m')
          .transform(durationInSeconds)
          .optional(),
        credentials: z
          .strictObject({ username: file, tokenEnv: file, tokenFile: file, sshKeyFile: file, knownHostsFile: file })
          .optional(),
      }),
    )
    .default([]),
});

async function readDeclarations(path: string): Promise<z.output<typeof Declarations>> {
  const text = await readTextFile(path);
  const document = parseDocument(text, { prettyErrors: false });
  const refuse = (offset: number, cause: string): Error =>
    usageError(`${path}:${new LineIndex(text).positionOf(offset).line}: ${cause}`);
  const [broken] = document.errors;
  if (broken) throw refuse(broken.pos[0], broken.message);

  const parsed = Declarations.safeParse(document.toJS());
  if (parsed.success) return parsed.data;
  const { path: field = [], message = '' } = parsed.error.issues[0] ?? {};
  const nodes = field.map(
    (_, depth) => document.getIn(field.slice(0, depth + 1), true) as { range?: number[] } | undefined,
  );
  throw refuse(nodes.findLast((node) => node?.range)?.range?.[0] ?? 0, `${field.join('.') || 'the file'}: ${message}`);
}

export interface Applied {
  policies: { name: string; changed: boolean }[];
  registries: { name: string }[];
  sources: Source[];
}

/** Makes the server hold what a file declares. What it does not name is left alone. Paths are relative to the file. */
export async function applyDeclarations(client: CapstanClient, path: string): Promise<Applied> {
  const declared = await readDeclarations(path);
  const folder = path === '-' ? '.' : dirname(path);
  const beside = (name: string | undefined): string | undefined => name && resolve(folder, name);

  // Everything is read and checked first, so that a slip late in the file changes nothing.
  const policies = [];
  for (const { name, file: source, text: inline } of declared.policies) {
    const text = inline ?? (await readTextFile(beside(source) ?? ''));
    const error = parsePolicies(text, name).problems.find(({ severity }) => severity === 'error');
    if (error)
      throw usageError(`${source ?? `The policy set "${name}"`}:${error.line}:${error.column}: ${error.message}`);
    policies.push({ name, text });
  }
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

  // Policies and registries first, so that nothing is admitted or shown under the old ones.
  const applied: Applied = { policies: [], registries: [], sources: [] };
  for (const { name, text } of policies)
    applied.policies.push({ name, changed: (await client.pushPolicies(name, text)).changed });
  for (const { name, ...settings } of declared.registries)
    applied.registries.push(await client.setRegistry(name, settings));
  const existing = new Set(sources.length > 0 ? (await collect(client.sources())).map(({ name }) => name) : []);
  for (const { name, ...source } of sources)
    applied.sources.push(
      await (existing.has(name) ? client.changeSource(name, source) : client.addSource({ name, ...source })),
    );
  return applied;
}
