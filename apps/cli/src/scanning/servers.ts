import { basename, join } from 'node:path';
import { EntryError, isAgentFile, readStructured, type Structured } from '@capstan/capability';
import { isObject, membersOf, type JsonObject } from '@capstan/server-json';
import type { RuleSet, ScannedFile } from '@capstan/scan-rules';
import { decodeText } from '@capstan/text';
import { scanOrHold, type ScanResult } from './results.js';

const SERVER_KEYS = ['mcpServers', 'mcp_servers', 'mcp', 'servers'];

function serversIn({
  path,
  content,
}: ScannedFile): { key: string[]; servers: JsonObject; lineOf: Structured['lineOf'] } | undefined {
  if (!/\.(?:jsonc?|toml)$/.test(path) || !(isAgentFile(path) || basename(path) === 'plugin.json')) return undefined;
  try {
    const { value, lineOf } = readStructured(path, decodeText(Buffer.from(content)).text);
    const key = SERVER_KEYS.filter((name) => isObject(membersOf(value)[name])).slice(0, 1);
    // A plugin's `.mcp.json` may list its servers at the top.
    if (key[0] === undefined && !path.endsWith('mcp.json')) return undefined;
    return { key, servers: membersOf(key[0] === undefined ? value : membersOf(value)[key[0]]), lineOf };
  } catch (error) {
    // The file was scanned as text with its holder.
    if (error instanceof EntryError) return undefined;
    throw error;
  }
}

/** Gives each MCP server that a plugin or a settings file configures a result of its own. */
export async function scanServers(
  holder: ScanResult,
  settings: readonly ScannedFile[],
  files: readonly ScannedFile[],
  rules: RuleSet,
): Promise<ScanResult[]> {
  const results: ScanResult[] = [];
  for (const file of settings) {
    const listed = serversIn(file);
    for (const [name, server] of Object.entries(listed?.servers ?? {}).filter(([, each]) => isObject(each))) {
      const text = JSON.stringify({ mcpServers: { [name]: server } }, null, 1);
      const own = files.filter(({ path }) => path !== file.path && path !== '.mcp.json' && text.includes(path));
      const report = await scanOrHold(
        () => Promise.resolve([{ path: '.mcp.json', content: Buffer.from(text) }, ...own]),
        rules,
      );
      const line = listed?.lineOf([...listed.key, name]) ?? 1;
      // The holder's finding has the true line.
      const findings = report.findings.map((finding) =>
        finding.file === '.mcp.json'
          ? (holder.findings.find(
              (each) => each.file === file.path && each.line >= line && each.message === finding.message,
            ) ?? { ...finding, file: file.path, line })
          : finding,
      );
      const { folder } = holder;
      results.push({
        path: `${join(folder, file.path)}#${name}`,
        folder,
        kind: 'mcp-server',
        name,
        ...report,
        findings,
      });
    }
  }
  return results;
}
