import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { SourceProblem } from '@capstan/api';
import { readArchive, unwrap, type Stored } from '@capstan/archive';
import { contentDigest, toName } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { isSafePath } from '@capstan/file-tree';
import { checkTarget, failureOf } from '@capstan/outbound';
import { membersOf } from '@capstan/server-json';
import { plural } from '@capstan/text';
import { z } from 'zod';
import type { FetchContext, SourceAdapter } from '../adapter.js';
import { describeUrl, get, pathOf, peek } from '../web.js';

const FOLDERS = ['agent-skills', 'skills'];

const Name = z.string().refine((name) => name !== '' && name === toName(name), 'not a usable name');
const Current = z.object({
  name: Name,
  type: z.enum(['skill-md', 'archive']),
  url: z.string(),
  digest: z.string().regex(/^sha256:[a-f0-9]{64}$/i),
});
const Legacy = z.object({
  name: Name,
  files: z.array(z.string().refine(isSafePath, 'the path leads out of the skill')).min(1),
});

interface Index {
  url: URL;
  skills: unknown[];
}

function indexUrls(location: string): string[] {
  const path = pathOf(location).replace(/\/+$/, '');
  if (path.endsWith('.json')) return [location];
  return /\/\.well-known\/[\w-]+$/.test(path)
    ? [`${path}/index.json`]
    : FOLDERS.map((folder) => `${path}/.well-known/${folder}/index.json`);
}

async function readIndex(location: string, context: FetchContext): Promise<Index> {
  for (const url of indexUrls(location)) {
    const response = await get(url, context);
    if (response.status === 404) {
      await response.body?.cancel();
      continue;
    }
    const { skills } = membersOf(await context.http.json(response));
    if (!Array.isArray(skills)) throw new CapstanError('source_failed', 'The index has no "skills" list.');
    return { url: new URL(response.url), skills };
  }
  throw failureOf({ url: indexUrls(location)[0] ?? location, status: 404 });
}

async function fetchSkill(listed: unknown, index: Index, location: string, context: FetchContext): Promise<Stored[]> {
  const {
    http,
    spool,
    settings: { limits },
  } = context;
  const read = async (url: string, isPage = false): Promise<Buffer> =>
    http.read(await get(checkTarget(url, index.url), context, location), limits.capabilityBytes, isPage);
  const parsed = (membersOf(listed).files === undefined ? Current : Legacy).safeParse(listed);
  if (!parsed.success)
    throw new CapstanError(
      'invalid_content',
      `Its ${parsed.error.issues.map(({ path, message }) => `${path.join('.')} is wrong: ${message}`).join('; ')}.`,
    );
  const skill = parsed.data;

  if ('files' in skill) {
    if (skill.files.length > limits.capabilityFiles)
      throw new CapstanError(
        'invalid_content',
        `It has over ${plural(limits.capabilityFiles, 'file')} (limits.capabilityFiles).`,
      );
    const stored: Stored[] = [];
    for (const path of skill.files)
      stored.push(
        spool.add(
          path,
          await read(
            [skill.name, ...path.split('/')].map(encodeURIComponent).join('/'),
            /\.(html?|vue|svelte|j2|hbs|tmpl)$/i.test(path),
          ),
        ),
      );
    return stored;
  }

  const content = await read(skill.url);
  if (contentDigest(content) !== skill.digest.toLowerCase())
    throw new CapstanError('invalid_content', 'What was downloaded does not match the digest in the index.');
  if (skill.type === 'skill-md') return [spool.add('SKILL.md', content)];
  const file = join(context.scratch, 'skill');
  await writeFile(file, content);
  const { stored } = unwrap(await readArchive(file, spool, context.signal).finally(() => rm(file)));
  if (!stored.some(({ path }) => /^skill\.md$/i.test(path)))
    throw new CapstanError('invalid_content', 'Its archive has no SKILL.md at the top.');
  // Side by side in one tree, a link could otherwise reach into another skill.
  if (stored.some(({ type }) => type === 'link'))
    throw new CapstanError('invalid_content', 'Its archive holds a link, which the format forbids.');
  return stored;
}

/** A `/.well-known` index of skills, in the 0.2.0 or the legacy format. */
export const skillsIndex: SourceAdapter = {
  type: 'skills-index',
  recognises: (location) => /^https?:.*\/\.well-known\/(agent-)?skills\b/i.test(pathOf(location)),
  describe: describeUrl,
  async isServedAt(location, context) {
    for (const url of indexUrls(location))
      if (/^\W*\{[^]*"skills"\s*:/.test((await peek(url, context))?.toString() ?? '')) return true;
    return false;
  },
  async probe(spec, context) {
    const { skills } = await readIndex(spec.location, context);
    // The legacy format has no digests, so its index says nothing about its files.
    const isPinned = skills.every((skill) => membersOf(skill).digest !== undefined);
    return { spec, revision: isPinned ? contentDigest(JSON.stringify(skills)) : 'unknown' };
  },
  async fetch({ location }, context) {
    const index = await readIndex(location, context);
    const { sourceCapabilities } = context.settings.limits;
    if (index.skills.length > sourceCapabilities)
      throw new CapstanError(
        'limit_exceeded',
        `The index lists over ${plural(sourceCapabilities, 'skill')} (limits.sourceCapabilities).`,
      );

    const stored: Stored[] = [];
    const failures: SourceProblem[] = [];
    const seen = new Set<string>();
    for (const [position, listed] of index.skills.entries()) {
      const { name } = membersOf(listed);
      const folder = typeof name === 'string' && name ? name : `skills[${position}]`;
      try {
        if (seen.size === seen.add(folder).size)
          throw new CapstanError('invalid_content', 'The index lists this name twice; the first was kept.');
        for (const entry of await fetchSkill(listed, index, location, context))
          stored.push({ ...entry, path: `${folder}/${entry.path}` });
      } catch (error) {
        // A failure skips only that skill, unless the run was aborted or the whole source's size limit was reached.
        if (
          !(error instanceof CapstanError) ||
          context.signal.aborted ||
          error.details.setting === 'limits.sourceBytes'
        )
          throw error;
        failures.push({ severity: 'error', file: folder, message: error.message });
      }
    }
    // After a failure there is no revision, so that the next sync tries again.
    return {
      tree: context.spool.treeOf(stored),
      failures,
      revision: failures.length === 0 ? contentDigest(JSON.stringify(index.skills)) : undefined,
    };
  },
};
