// Text that an agent types into a running program. Each call is decided alone, so it must hold whole lines.

const KEY_NAMES = /\{(?:up|down|left|right|backspace|tab|home|end|delete|esc(?:ape)?|ctrl[^}]*)\}/i;
// Ctrl-C, Ctrl-D, Ctrl-Z and Ctrl-\ stop a program or its input, and add nothing to a line.
// eslint-disable-next-line no-control-regex
const ONLY_SIGNALS = /^[\x03\x04\x1a\x1c]*$/;
const QUOTED = /\\.|'[^']*'|"(?:[^"\\]|\\.)*"|`[^`]*`|(?<!\S)#[^\n]*/gs;

/** Whether a shell would wait for more, and join it to this. */
function isUnfinished(text: string): boolean {
  const bare = text.trimEnd().replace(QUOTED, '_');
  const count = (pattern: RegExp): number => bare.match(pattern)?.length ?? 0;
  const lines = text.split('\n').map((line) => line.trim());
  const endMarks = Array.from(text.matchAll(/(?<!<)<<-? *['"\\]?([A-Za-z_]\w*)/g), ([, mark]) => mark ?? '');
  return (
    /['"`]|(?:\\|\||&&)$/.test(bare) ||
    count(/[({]/g) > count(/[)}]/g) ||
    endMarks.some((mark) => !lines.includes(mark))
  );
}

/**
 * The command that typed text would run, if any. Throws on text whose effect depends on another call: part of a line,
 * or a key that edits, completes or recalls one.
 */
export function commandTypedAs(keys: string): string | undefined {
  if (ONLY_SIGNALS.test(keys)) return undefined;
  const text = keys.replace(/\{enter\}|\r\n?/gi, '\n');
  const advice = 'Type each command whole, as plain text that ends with a new line';
  if (/(?!\n)\p{Cc}/u.test(text) || KEY_NAMES.test(text))
    throw new Error(`it types a key that can change a line, such as Tab or an arrow. ${advice}`);
  if (!text.endsWith('\n') || isUnfinished(text)) throw new Error(`it types only part of a command. ${advice}`);
  if (/(?<![\w$[{])![\w!?#$^*-]|^\^/m.test(text.replace(/'[^']*'/g, '')))
    throw new Error(`it may recall an earlier command from the shell's history. ${advice}`);
  return text.trim() || undefined;
}
