import { existsSync, readdirSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { readArchive, Spool } from '@capstan/archive';
import { discover, type Entry } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { readFileIfPresent } from '@capstan/locations';
import {
  buildArtifact,
  layoutOf,
  OciClient,
  parseOciReference,
  type Artifact,
  type OciCredentials,
  type OciReference,
} from '@capstan/oci';
import { Outbound } from '@capstan/outbound';
import { usageError } from './failure.js';
import { parseJson } from './input.js';
import { contentsOf, DEFAULT_LIMITS, discoverLocal, refuseErrors } from './local-files.js';

export { layoutOf };

// Hidden files are where secrets tend to be. A plugin needs these ones.
const NEEDED_HIDDEN = /^(\.([\w]+-)?plugin\/|\.github\/plugin\/|\.mcp\.json$|\.lsp\.json$)/;

export interface Packed {
  entry: Entry;
  artifact: Artifact;
  tag: string;
  skipped: string[];
}

/** What the whole folder is, rather than something in it. */
const rootEntry = (entries: readonly Entry[]): Entry | undefined =>
  entries.findLast(({ kind, path }) => path.replace(/#.*/, '') === '' && (kind === 'skill' || kind === 'bundle'));

export async function pack(path: string): Promise<Packed> {
  const discovery = await discoverLocal(path);
  refuseErrors(discovery.problems);
  const entry = rootEntry(discovery.entries);
  if (!entry)
    throw new CapstanError(
      'invalid_content',
      `${path} is neither a skill nor a plugin: it has no SKILL.md or plugin manifest at its top.`,
    );
  const epoch = process.env.SOURCE_DATE_EPOCH ?? '0';
  if (!/^\d{1,10}$/.test(epoch)) throw usageError('SOURCE_DATE_EPOCH must be a number of seconds.');

  const isHidden = (file: { path: string }): boolean => /(^|\/)\./.test(file.path.replace(NEEDED_HIDDEN, ''));
  const files = entry.files
    .filter((file) => !isHidden(file))
    .map((file) => (/^skill\.md$/i.test(file.path) ? { ...file, path: 'SKILL.md' } : file));
  const artifact = await buildArtifact(entry, await contentsOf(discovery, files), new Date(Number(epoch) * 1000));
  return {
    entry,
    artifact,
    tag: entry.version?.replaceAll('+', '_') ?? 'latest',
    skipped: entry.files.filter(isHidden).map((file) => file.path),
  };
}

/** What `docker login` left in its own file. Credential helpers are not asked. */
function dockerLogin({ origin }: OciReference): OciCredentials {
  const file = join(process.env.DOCKER_CONFIG ?? join(homedir(), '.docker'), 'config.json');
  const { auths } = parseJson(readFileIfPresent(file) ?? '{}', file) as {
    auths?: Partial<Record<string, { auth?: string }>>;
  };
  const auth = auths?.[new URL(origin).host]?.auth;
  const [username, token] = auth ? Buffer.from(auth, 'base64').toString().split(/:(.*)/s) : [];
  return { username, token };
}

async function withRegistry<T>(
  reference: OciReference,
  credentials: OciCredentials | undefined,
  work: (client: OciClient) => Promise<T>,
): Promise<T> {
  const http = new Outbound({ connectSeconds: 60, maxBytes: DEFAULT_LIMITS.sourceBytes });
  try {
    return await work(new OciClient(http, reference, credentials ?? dockerLogin(reference)));
  } finally {
    await http.close();
  }
}

/** Returns the tag that was pushed. */
export async function push(
  { artifact, tag: ownTag }: Packed,
  target: string,
  credentials: OciCredentials | undefined,
): Promise<string> {
  const reference = parseOciReference(target);
  const tag = reference.revision ?? ownTag;
  if (tag.startsWith('sha256:')) throw usageError('Push to a tag, not to a digest.');
  await withRegistry(reference, credentials, (client) => client.push(artifact, tag));
  return tag;
}

async function writeFolder(folder: string, files: Awaited<ReturnType<typeof contentsOf>>): Promise<void> {
  if (existsSync(folder) && readdirSync(folder).length > 0)
    throw usageError(`${folder} is not empty. Name another folder with --output.`);
  await mkdir(dirname(folder), { recursive: true });
  // Written beside it and renamed, so that an interruption leaves no half of a skill.
  const staging = `${folder}.partial-${process.pid}`;
  try {
    for (const { path, content, executable } of files) {
      await mkdir(dirname(join(staging, path)), { recursive: true });
      await writeFile(join(staging, path), content, { mode: executable ? 0o755 : 0o644 });
    }
    await rename(staging, folder);
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}

export async function pull(
  source: string,
  output: string | undefined,
  credentials: OciCredentials | undefined,
): Promise<{ name: string; digest: string; folder: string }> {
  const limits = DEFAULT_LIMITS;
  const {
    digest,
    name = 'artifact',
    layer,
  } = await withRegistry(parseOciReference(source), credentials, async (client) => {
    const resolved = await client.resolve();
    return { ...resolved, layer: await client.blob(resolved.layer, limits.capabilityBytes) };
  });

  const scratch = await mkdtemp(join(tmpdir(), 'capstan-pull-'));
  const spool = new Spool(join(scratch, 'spool'), {
    bytes: limits.capabilityBytes,
    setting: 'limits.capabilityBytes',
    entries: limits.capabilityFiles * 2,
  });
  try {
    await writeFile(join(scratch, 'layer'), layer);
    // Reading it as a capability checks every path and link before anything is written.
    const discovery = await discover(spool.treeOf(await readArchive(join(scratch, 'layer'), spool)), {
      limits,
      rootName: name,
    });
    refuseErrors(discovery.problems);
    const entry = rootEntry(discovery.entries);
    if (!entry) throw new CapstanError('invalid_content', 'The artifact holds neither a skill nor a plugin.');
    const folder = resolve(output ?? entry.name);
    await writeFolder(folder, await contentsOf(discovery, entry.files));
    return { name: entry.name, digest, folder };
  } finally {
    spool.close();
    await rm(scratch, { recursive: true, force: true });
  }
}
