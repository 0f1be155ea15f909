import { placeOf, type Entry } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { buildArtifact, type Artifact } from '@capstan/oci';
import { usageError } from '@capstan/terminal';
import { contentsOf, discoverLocal, refuseErrors } from '../local-files.js';

// Hidden files are left out because they often hold secrets, except these, which a plugin needs.
const NEEDED_HIDDEN = /^(\.([\w]+-)?plugin\/|\.github\/plugin\/|\.mcp\.json$|\.lsp\.json$)/;

export interface Packed {
  entry: Entry;
  artifact: Artifact;
  tag: string;
  skipped: string[];
}

/** Finds the skill or plugin that is the folder as a whole, as opposed to one inside it. */
export const rootEntry = (entries: readonly Entry[]): Entry | undefined =>
  entries.findLast((entry) => placeOf(entry) === '' && (entry.kind === 'skill' || entry.kind === 'bundle'));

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
