export interface Options<Word> {
  /** Each flag as `-x` or `--name`, with the value of those that take one. */
  flags: [name: string, value: Word | undefined][];
  operands: Word[];
  has(...names: string[]): boolean;
  values(...names: string[]): Word[];
}

/** Reads a command line as getopt would, so that `-rf`, `-f -r` and `--output=x` need no cases of their own. */
export function optionsOf<Word extends { text: string }>(
  words: readonly Word[],
  takesValue: readonly string[] = [],
  { stopAtOperand = false } = {},
): Options<Word> {
  const flags: Options<Word>['flags'] = [];
  const operands: Word[] = [];
  const rest = words.toReversed();
  for (let word = rest.pop(); word; word = rest.pop()) {
    const { text } = word;
    if (text === '--') break;
    if (!/^-[^]/.test(text)) {
      operands.push(word);
      if (stopAtOperand) break;
    } else if (text.startsWith('--') || takesValue.includes(text)) {
      const equals = text.indexOf('=');
      if (equals > 0) flags.push([text.slice(0, equals), { ...word, text: text.slice(equals + 1) }]);
      else flags.push([text, takesValue.includes(text) ? rest.pop() : undefined]);
    } else {
      for (let at = 1; at < Math.min(text.length, 32); at++) {
        const name = `-${text.charAt(at)}`;
        const attached = text.slice(at + 1);
        const hasValue = takesValue.includes(name);
        flags.push([name, !hasValue ? undefined : attached ? { ...word, text: attached } : rest.pop()]);
        if (hasValue) break;
      }
    }
  }
  return {
    flags,
    operands: operands.concat(rest.reverse()),
    has: (...names) => flags.some(([name]) => names.includes(name)),
    values: (...names) => flags.flatMap(([name, value]) => (value && names.includes(name) ? [value] : [])),
  };
}
