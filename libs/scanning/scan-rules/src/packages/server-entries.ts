// MCP servers' entries as a guide shows them, in JSON, TOML or YAML. They are often fragments that no parser would take.
import { isRegistryVariable } from './specs.js';

const COMMAND = /\bcommand"? ?[:=] ?(?:"([^"\n]{1,200})"|'?([^\s"',[]{1,200}))/g;
const ARGS = /\bargs"? ?[:=] ?(?:\[((?:"[^"\n]*"|[^\]"])*)\]|((?:\n *- .*)+))/;
const VARIABLE = /\b((?:npm|bun|yarn|pip|uv)_[\w@:.-]{1,60}?)"? ?[:=] ?["']?([$h./][^\s"']*)/gi;
const REACH = 2000;

/** How far a text goes before it closes a brace that it did not open. */
function lengthInside(characters: string[], open: string, close: string): number {
  let depth = 0;
  const at = characters.findIndex((each) => (depth += Number(each === open) - Number(each === close)) < 0);
  return at === -1 ? characters.length : at;
}

/** The members next to a key: those inside the same braces, or else on the lines of the same block. */
function entryAround(text: string, at: number): string {
  const [before, after] = [text.slice(Math.max(at - REACH, 0), at), text.slice(at, at + REACH)];
  const [lead = '', ...above] = before.split('\n').reverse();
  if (!/^ *(?:- )?$/.test(lead)) {
    const start = before.length - lengthInside(before.split('').reverse(), '}', '{');
    return before.slice(start) + after.slice(0, lengthInside(after.split(''), '{', '}'));
  }
  const isOutside = (line: string): boolean =>
    /^\s*(?:```|~~~|\[(?!.*\.env\]))/.test(line) || (line.trim() !== '' && line.search(/\S/) < lead.length);
  const [own = '', ...below] = after.split('\n');
  const [up, down] = [[...above, '```'].findIndex(isOutside), [...below, '```'].findIndex(isOutside)];
  // In a YAML list, the line with the dash holds the first member.
  const earlier = lead.includes('-') ? [] : above.slice(0, up + Number(/^ *- /.test(above[up] ?? '')));
  return [...earlier.reverse(), own, ...below.slice(0, down)].join('\n');
}

export function* serverEntriesIn(
  text: string,
  isWanted: (program: string) => boolean,
): Generator<{ offset: number; end: number; words: string[]; mayBeNamesake: boolean }> {
  for (const { index, 0: whole, 1: quoted, 2: bare = '' } of text.matchAll(COMMAND)) {
    const program = quoted ?? bare;
    if (!isWanted(program)) continue;
    const entry = entryAround(text, index);
    const [, inline, listed = ''] = ARGS.exec(entry) ?? [];
    const args = (inline ?? listed.replace(/^ *- | #.*/gm, '')).match(/"[^"]*"|'[^']*'|[^\s,"']+/g) ?? [];
    yield {
      offset: index,
      end: index + whole.length,
      words: [program, ...args.map((arg) => arg.replace(/^["']|["']$/g, ''))],
      mayBeNamesake: [...entry.matchAll(VARIABLE)].some(([, name = '', value]) => isRegistryVariable(name, value)),
    };
  }
}
