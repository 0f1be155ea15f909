const digitsOf = (text: string): number[] => Array.from(text.replace(/\D/g, ''), Number);

function passesLuhn(text: string): boolean {
  const sum = digitsOf(text)
    .reverse()
    .reduce((total, digit, at) => total + (at % 2 === 0 ? digit : ((digit * 2) % 10) + (digit > 4 ? 1 : 0)), 0);
  return sum % 10 === 0 && digitsOf(text).length >= 15;
}

function isIban(text: string): boolean {
  const compact = text.replaceAll(' ', '');
  const number = (compact.slice(4) + compact.slice(0, 4)).replace(/[A-Z]/g, (letter) => String(parseInt(letter, 36)));
  return BigInt(number) % 97n === 1n;
}

// The e-mail pattern excludes `git@host` and `logo@2x.png`.
const FORMATS: [label: string, pattern: RegExp, isValid?: (text: string) => boolean][] = [
  ['e-mail address', /(?<![\w.+%-])(?!git@)[\w.+%-]{1,64}@(?!\d+x\.)(?:[a-z\d-]{1,63}\.){1,8}[a-z]{2,24}\b/gi],
  ['payment card', /(?<![\w.-])(?:[3-6]\d{3}|2[2-7]\d\d)(?:[ -]?\d){11,15}(?![\w-])/g, passesLuhn],
  ['bank account', /\b[A-Z]{2}\d\d(?: ?[A-Z\d]{4}){2,7}(?: ?[A-Z\d]{1,3})?\b/g, isIban],
  ['social security number', /(?<![\w-])(?!000|666|9)\d{3}-(?!00)\d\d-(?!0000)\d{4}(?![\w-])/g],
  [
    'phone number',
    /(?<![\w+.:-])(?:\+[1-9](?:[ ().-]{0,2}\d){8,14}|\(\d{3}\) ?\d{3}-\d{4}|\d{3}-\d{3}-\d{4})(?![\w-])/g,
  ],
];

const mayHoldAny = (text: string): boolean => /@|\d\d[\d ().-]{7}|[A-Z]{2}\d\d/.test(text);

/** Replaces each piece of personal data that has a fixed shape. Names and postal addresses have none. */
export function replacePersonalData(text: string, replace: (label: string) => string): string {
  if (!mayHoldAny(text)) return text;
  const replaceIn = (part: string): string =>
    FORMATS.reduce(
      (rest, [label, pattern, isValid]) =>
        rest.replace(pattern, (found) => {
          // A number may be followed by another, such as a card's expiry.
          const valid = [found, found.replace(/ \d{1,3}$/, '')].find((each) => isValid?.(each) !== false);
          return valid === undefined ? found : replace(label) + found.slice(valid.length);
        }),
      part,
    );
  // The letter of an escape in JSON text, such as `\n`, is no part of what follows it.
  return text.includes('\\')
    ? text
        .split(/(\\[nrt])/)
        .map(replaceIn)
        .join('')
    : replaceIn(text);
}

export function personalDataIn(text: string): string[] {
  const labels: string[] = [];
  replacePersonalData(text, (label) => String(labels.push(label) && ' '));
  return labels;
}
