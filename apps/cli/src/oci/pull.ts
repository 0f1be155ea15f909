import { existsSync, readdirSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { withUnpacked } from '@capstan/archive';
import { discover } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { parseOciReference, type OciCredentials } from '@capstan/oci';
import { usageError } from '@capstan/terminal';
import { contentsOf, DEFAULT_LIMITS, refuseErrors } from '../local-files.js';
import { rootEntry } from './pack.js';
import { withRegistry } from './registry.js';

async function writeFolder(folder: string, files: Awaited<ReturnType<typeof contentsOf>>): Promise<void> {
  if (existsSync(folder) && readdirSync(folder).length > 0)
    throw usageError(`${folder} is not empty. Name another folder with --output.`);
  await mkdir(dirname(folder), { recursive: true });
  // Write to a sibling folder and rename it, so that an interruption leaves no partial skill.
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

  const allowance = {
    bytes: limits.capabilityBytes,
    setting: 'limits.capabilityBytes',
    entries: limits.capabilityFiles * 2,
  };
  return withUnpacked(layer, allowance, async (tree) => {
    // Discovery checks every path and link before anything is written.
    const discovery = await discover(tree, { limits, rootName: name });
    refuseErrors(discovery.problems);
    const entry = rootEntry(discovery.entries);
    if (!entry) throw new CapstanError('invalid_content', 'The artifact holds neither a skill nor a plugin.');
    const folder = resolve(output ?? entry.name);
    await writeFolder(folder, await contentsOf(discovery, entry.files));
    return { name: entry.name, digest, folder };
  });
}
