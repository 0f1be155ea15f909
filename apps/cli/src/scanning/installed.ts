import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { EntryError, readStructured } from '@capstan/capability';
import { messageOf } from '@capstan/errors';
import { HARNESSES, type LoadPath } from '@capstan/harnesses';
import type { RuleSet } from '@capstan/scan-rules';
import { membersOf } from '@capstan/server-json';
import { decodeText } from '@capstan/text';
import { scanPath, unreadResult } from './paths.js';
import { merged, scanOrHold, type LocalScan, type ScanResult } from './results.js';

const MAX_DEPTH = 4;
// Settings that are scanned along with hooks, because they also run a command or turn off a safeguard.
const ALSO_ACTING =
  /^(?:statusLine|\w+Helper|permissions|env|sandbox(?:_mode)?|approval_policy|model_providers|disableAllHooks|enableAllProjectMcpServers)$/;

/** Links are followed, as the harnesses follow them. */
const childrenOf = (folder: string): string[] =>
  readdirSync(folder)
    .sort()
    .map((name) => join(folder, name))
    .filter((path) => existsSync(path));

function filesAt(path: string, depth = 0): string[] {
  const stats = statSync(path);
  if (!stats.isDirectory()) return stats.isFile() ? [path] : [];
  return depth >= MAX_DEPTH || basename(path) === 'node_modules'
    ? []
    : childrenOf(path).flatMap((child) => filesAt(child, depth + 1));
}

async function scanSettings(
  path: string,
  { kind, key }: LoadPath & { holds: 'settings' },
  rules: RuleSet,
): Promise<ScanResult[]> {
  const { text } = decodeText(await readFile(path));
  if (!text.trim()) return [];
  const { value, lineOf } = readStructured(path, text);
  // One harness keeps each project's own servers in the user's file.
  const scopes = [[], ['projects', process.cwd()]];
  const results: ScanResult[] = [];
  for (const location of key === undefined ? [[]] : scopes.map((scope) => [...scope, key])) {
    const members = { ...membersOf(location.reduce((parent: unknown, name) => membersOf(parent)[name], value)) };
    const beside =
      kind === 'hook' && location.length === 1
        ? Object.entries(membersOf(value)).filter(([name]) => ALSO_ACTING.test(name))
        : [];
    for (const [name, member] of [...Object.entries(members), ...beside]) {
      const isOwn = name in members;
      // Only the entry is scanned: the rest of such a file is the user's own history and sign-in.
      const content = Buffer.from(
        JSON.stringify(
          isOwn ? { [kind === 'hook' ? 'hooks' : 'mcpServers']: { [name]: member } } : { [name]: member },
          null,
          1,
        ),
      );
      const report = await scanOrHold(
        () => Promise.resolve([{ path: kind === 'hook' ? 'hooks.json' : '.mcp.json', content }]),
        rules,
      );
      const findings = report.findings.map((finding) => ({
        ...finding,
        file: basename(path),
        line: lineOf(isOwn ? [...location, name] : [name]),
      }));
      results.push({ path: `${path}#${name}`, folder: dirname(path), kind, name, ...report, findings });
    }
  }
  return results;
}

async function scanItem(path: string, place: LoadPath, rules: RuleSet): Promise<LocalScan> {
  if (place.holds === 'folders') return scanPath(path, rules);
  if (place.holds === 'settings') return { results: await scanSettings(path, place, rules), problems: [] };
  const report = await scanOrHold(async () => [{ path: basename(path), content: await readFile(path) }], rules);
  return {
    results: [
      { path, folder: dirname(path), kind: place.kind, name: basename(path).replace(/(?<=.)\..*/, ''), ...report },
    ],
    problems: [],
  };
}

/** Scans what the agents on this machine load: for this user, and in the working folder. */
export async function scanInstalled(rules: RuleSet, onProgress: (message: string) => void): Promise<LocalScan> {
  const items = new Map<string, { path: string; place: LoadPath; harnesses: Set<string> }>();
  const scans: LocalScan[] = [];
  const unread = (file: string, error: unknown): LocalScan => ({
    results: [
      unreadResult({ file, line: error instanceof EntryError ? error.line : 1, message: messageOf(error) }, rules),
    ],
    problems: [],
  });

  for (const { id, loadsFrom } of HARNESSES) {
    for (const place of loadsFrom) {
      const root = resolve(place.path.replace(/^~/, () => homedir()));
      if (!existsSync(root)) continue;
      try {
        const paths =
          place.holds === 'folders' ? childrenOf(root).filter((child) => statSync(child).isDirectory()) : filesAt(root);
        for (const path of paths.map((each) => realpathSync(each))) {
          const key = `${place.holds === 'settings' ? (place.key ?? '') : ''} ${path}`;
          const item = items.get(key) ?? { path, place, harnesses: new Set() };
          items.set(key, item);
          item.harnesses.add(id);
        }
      } catch (error) {
        scans.push(unread(root, error));
      }
    }
  }
  for (const [at, { path, place, harnesses }] of [...items.values()].entries()) {
    onProgress(`Scanning ${at + 1} of ${items.size}`);
    const scan = await scanItem(path, place, rules).catch((error: unknown) => unread(path, error));
    scans.push({ ...scan, results: scan.results.map((result) => ({ ...result, harnesses: [...harnesses] })) });
  }
  return merged(scans);
}
