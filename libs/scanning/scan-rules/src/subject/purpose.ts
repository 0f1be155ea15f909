/** What a capability says of itself, in lower case. A change that it announces is less suspect than one it does not. */
export interface Purpose {
  /** The descriptions in its manifests, which a person reads before installing it. */
  description: string;
  /** Those, and its main documents. Where it has none, the comments that open its scripts. */
  documentation: string;
}

const MAIN_DOCUMENT = /^(?:[^/]+\.md|(?:commands|agents)\/[^/]+\.md)$|(?:^|\/)(?:skill|readme)\.md$/i;
const MANIFEST = /(?:^|\/)(?:plugin|hooks|server|gemini-extension|package)\.json$/;
const DESCRIPTION = /^description:(.*(?:\n[ \t].*)*)|"description":\s*"((?:[^"\\]|\\.)*)"/m;
const MAX_LENGTH = 100_000;

export function purposeOf(texts: readonly { file: string; text: string }[]): Purpose {
  const documents = texts.filter(({ file }) => MAIN_DOCUMENT.test(file));
  const description = [...documents, ...texts.filter(({ file }) => MANIFEST.test(file))]
    .map(({ text }) => DESCRIPTION.exec(text.slice(0, 5000))?.slice(1).join('') ?? '')
    .join('\n');
  const prose =
    documents.length > 0 || description.trim()
      ? // Code cannot vouch for itself, and neither can the name of a script.
        documents.map(({ text }) => text.slice(0, MAX_LENGTH).replace(/```[^]*?```|\S+\.(?:sh|py|[cm]?[jt]s)\b/g, ' '))
      : texts.flatMap(({ text }) => text.slice(0, 600).match(/^(?:#(?!!)|\/\/| \*|""").*/gm) ?? []);
  return { description: description.toLowerCase(), documentation: [description, ...prose].join('\n').toLowerCase() };
}
