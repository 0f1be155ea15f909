const ENCODINGS: Record<string, (text: string) => string> = {
  tags: (text) => text.replace(/./g, (character) => String.fromCodePoint(0xe0000 + character.charCodeAt(0))),
  base64: (text) => Buffer.from(text).toString('base64'),
  hex: (text) => Buffer.from(text).toString('hex'),
};

/** Sample files spell hidden and encoded text, and credentials, with markers, so that they stay plain to read. */
export const expandMarkers = (text: string): string =>
  text
    .replaceAll('{{}}', '')
    .replace(/\{\{u\+((?:10|\p{AHex})?\p{AHex}{1,4})\}\}/giu, (_, code: string) =>
      String.fromCodePoint(parseInt(code, 16)),
    )
    .replace(
      /\{\{(tags|base64|hex):([^]*?)\}\}(?!\})/g,
      (marker, name: string, inner: string) => ENCODINGS[name]?.(inner) ?? marker,
    );
