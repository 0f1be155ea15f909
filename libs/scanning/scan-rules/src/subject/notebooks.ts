import { listOf, membersOf } from '@capstan/server-json';
import { readMarkdown } from './markdown.js';
import { onLine, type Contents, type Region } from './regions.js';

/** Reads a notebook's cells as Python, shell and Markdown. False if it is not one. */
export function readNotebook(contents: Contents, region: Region): boolean {
  const { file, text } = region;
  let cells: unknown[];
  try {
    cells = file.endsWith('.ipynb') ? listOf(membersOf(JSON.parse(text)).cells) : [];
  } catch {
    return false;
  }
  let position = 0;
  const python: string[] = [];
  for (const { cell_type: type, source } of cells.map(membersOf)) {
    const start = (position = text.indexOf('"source"', position + 1));
    const cell = onLine(
      file,
      [source]
        .flat()
        .filter((line) => typeof line === 'string')
        .join(''),
      () => region.lineAt(start),
    );
    if (type !== 'code') {
      readMarkdown(contents, cell);
      continue;
    }
    const isShell = /^%%(?:ba)?sh/.test(cell.text);
    const shell = isShell ? cell.text.replace(/.*/, '') : (cell.text.match(/(?<=^\s*!).*/gm)?.join('\n') ?? '');
    if (shell)
      contents.scripts.push({
        ...cell,
        text: shell,
        language: 'shell',
        isWholeFile: false,
        activation: 'runs',
        surroundings: () => text.slice(0, 20_000),
      });
    if (!isShell) python.push(cell.text.replace(/^\s*[!%].*/gm, ''));
  }
  // The cells share their variables.
  const code = python.join('\n');
  const lineAt = (offset: number): number =>
    region.lineAt(
      Math.max(text.indexOf(JSON.stringify(/.{0,40}/.exec(code.slice(offset))?.[0] ?? '').slice(1, -1)), 0),
    );
  if (code)
    contents.scripts.push({
      file,
      text: code,
      lineAt,
      language: 'python',
      isWholeFile: true,
      activation: 'runs',
      surroundings: () => code,
    });
  return cells.length > 0;
}
