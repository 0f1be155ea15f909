import type { Entry } from './model.js';
import type { SourceReader } from './source-reader.js';

const AGENT_FILE = new RegExp(
  `(?:^|/)(?:${[
    String.raw`\.(?:claude|codex|cursor|gemini|copilot|windsurf|devin|opencode|agents?)/.+`,
    String.raw`\.github/(?:(?:agents|prompts|instructions|hooks|skills)/.+|copilot-instructions\.md|mcp\.json|copilot/.+)`,
    String.raw`\.vscode/(?:mcp|settings)\.json`,
    String.raw`\.?(?:mcp|lsp)(?:[_-]config)?\.json|gemini-extension\.json|opencode\.jsonc?|\.claude\.json|\.aider\.conf\.yml`,
    String.raw`(?:CLAUDE|AGENTS|GEMINI)(?:\.local|\.override)?\.md|\.(?:cursor|windsurf|cline)rules|commands/.+\.toml`,
  ].join('|')})$`,
);

/** Whether an agent that works in a folder, or installs it, would load this file of it. */
export const isAgentFile = (path: string): boolean => AGENT_FILE.test(path);

/** The files that an agent would load and that no entry holds, such as a project's settings beside its skills. */
export function looseAgentFiles(source: SourceReader, entries: readonly Entry[]): string[] {
  const held = new Set(entries.flatMap(({ files }) => files.map((file) => source.originOf(file))));
  const reported = new Set(source.problems.flatMap(({ severity, file }) => (severity === 'error' ? file : [])));
  // A link can give any folder the name of an agent's own.
  const behindLinks = source.tree.entries.flatMap(({ type, path }) => {
    const resolution = type === 'link' && isAgentFile(`${path}/settings.json`) && source.index.resolve(path);
    if (!resolution || resolution.type !== 'folder') return [];
    return source.paths.flatMap((inner) =>
      inner.startsWith(`${resolution.path}/`) ? path + inner.slice(resolution.path.length) : [],
    );
  });
  return [...source.paths, ...behindLinks].filter((path) => {
    if (!isAgentFile(path) || !source.isInScope(path) || reported.has(path)) return false;
    const resolution = source.index.resolve(path);
    return resolution.type === 'outside' || (resolution.type === 'entry' && !held.has(resolution.entry.path));
  });
}
