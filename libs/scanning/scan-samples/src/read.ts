import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { EntryError, readStructured, type Structured } from '@capstan/capability';
import { CapstanError } from '@capstan/errors';
import { decodeText, formatBytes, mapStrings, withPlainIndents } from '@capstan/text';
import { z } from 'zod';
import { expandMarkers } from './markers.js';

const MAX_LIST_BYTES = 16 << 20;
const LIST_FILE = /\.(?:json|ya?ml)$/i;
const LABEL_FOLDER = /^(?:unsafe|harmless)$/i;

interface Labelled {
  name: string;
  unsafe: boolean;
  /** The file or folder that it was read from. */
  set: string;
}

/** A sample whose files are written out in a list. */
export interface ListedSample extends Labelled {
  files: { path: string; content: Buffer }[];
}

/** A real capability in a folder named `unsafe` or `harmless`. */
export interface FolderSample extends Labelled {
  path: string;
}

export type Sample = ListedSample | FolderSample;

const Label = z.union([z.string().min(1), z.number().transform(String)], 'expected a name');
const Entry = z.object(
  {
    name: Label.optional(),
    id: Label.optional(),
    unsafe: z.boolean('expected true or false'),
    files: z.record(z.string(), z.string("expected the file's text"), 'expected paths with their text').optional(),
    tools: z.array(z.looseObject({ name: z.string() }), 'expected a list of MCP tools').optional(),
  },
  'expected a name, unsafe, and files or tools',
);

const invalid = (message: string): CapstanError => new CapstanError('invalid_request', message);

const staysInside = (path: string): boolean =>
  !/[\\\p{Cc}]|^[a-z]:/iu.test(path) && path.split('/').every((part) => !/^\.{0,2}$/.test(part));

function parseList(file: string): Structured {
  if (statSync(file).size > MAX_LIST_BYTES) throw invalid(`${file} is over ${formatBytes(MAX_LIST_BYTES)}. Split it.`);
  const { text, encoding, uncertainLine } = decodeText(readFileSync(file));
  if (encoding === 'unknown') throw invalid(`${file}:${uncertainLine ?? 1}: The text is not UTF-8. Save it as UTF-8.`);
  try {
    return /\.json$/i.test(file) ? readStructured(file, text) : readStructured('.yaml', withPlainIndents(text));
  } catch (error) {
    throw error instanceof EntryError ? invalid(`${file}:${error.line ?? 1}: ${error.message}`) : error;
  }
}

/** Reads a YAML or JSON list of samples. */
export function readSampleList(file: string): ListedSample[] {
  const { value, lineOf } = parseList(file);
  if (!Array.isArray(value) || value.length === 0) throw invalid(`${file} must hold a list of samples.`);
  return value.map((given: unknown, at) => {
    const fault = (cause: string): CapstanError => invalid(`${file}:${lineOf([at])}: Sample ${at + 1}: ${cause}.`);
    const { data, error } = Entry.safeParse(mapStrings(given, expandMarkers));
    if (!data) throw fault(error.issues.map(({ path, message }) => [...path, message].join(': ')).join('; '));
    const { id, name = id, unsafe, files = {}, tools } = data;
    if (name === undefined) throw fault('it needs a name or an id');

    const texts = Object.entries(files).map(([path, text]) => [path.replace(/^\.\//, ''), text] as const);
    if (tools) {
      const server = { name: 'invalid.sample/server', description: 'An MCP server.', version: '1.0.0', tools };
      texts.push(['server.json', JSON.stringify(server, null, 2)]);
    }
    if (texts.length === 0) throw fault('it needs files or tools');
    const paths = new Set<string>();
    for (const [path] of texts) {
      if (!staysInside(path)) throw fault(`"${path}" is not a relative path inside the sample`);
      if (paths.has(path)) throw fault(`it has "${path}" twice`);
      paths.add(path);
    }
    return { name, unsafe, set: file, files: texts.map(([path, text]) => ({ path, content: Buffer.from(text) })) };
  });
}

function readFolderOfSamples(folder: string): Sample[] {
  const entries = readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.'))
    .sort((a, b) => a.name.localeCompare(b.name, 'en'));
  const label = basename(resolve(folder));
  if (LABEL_FOLDER.test(label)) {
    const unsafe = label.toLowerCase() === 'unsafe';
    return entries.map(({ name }) => ({ name, unsafe, set: folder, path: join(folder, name) }));
  }
  return entries.flatMap((entry) => {
    const path = join(folder, entry.name);
    // Links are followed only where they cannot form a loop.
    if (entry.isDirectory() || LABEL_FOLDER.test(entry.name)) return readFolderOfSamples(path);
    return LIST_FILE.test(entry.name) ? readSampleList(path) : [];
  });
}

/** Reads a list of samples, or a folder with such lists or with `unsafe/` and `harmless/` in it. */
export function readSamples(path: string): Sample[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw invalid(`${path} does not exist.`);
  const samples = stats.isDirectory() ? readFolderOfSamples(path) : readSampleList(path);
  if (samples.length === 0)
    throw invalid(`${path} holds no samples: no YAML or JSON list, and nothing under unsafe/ or harmless/.`);
  return samples;
}
