/**
 * A text of the same length, with JSON's escapes blanked. The `n` of a `\n` would otherwise join the word after it, and
 * a `\"` would come between a name and its value.
 */
export const withoutEscapes = (text: string): string =>
  text.includes('\\')
    ? text.replace(/\\[nrt]/g, ' \n').replace(/\\"(?=\s?:)|(\\")/g, (_, other) => (other ? ' "' : '" '))
    : text;
