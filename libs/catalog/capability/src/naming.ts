const MAX_NAME_LENGTH = 128;

export { NAMESPACE_PATTERN } from '@capstan/api/vocabulary';

/** The nearest name that is safe in a reference, a URL and a folder name; empty if nothing usable is left. */
export function toName(text: string): string {
  const cleaned = text
    .normalize('NFC')
    .replace(/[^\p{L}\p{M}\p{N}._-]+|\p{Default_Ignorable_Code_Point}+/gu, '-')
    .replace(/^[.-]+/, '');
  return Array.from(cleaned)
    .slice(0, MAX_NAME_LENGTH)
    .join('')
    .replace(/[.-]+$/, '');
}

/** One part of a reverse-DNS namespace; empty if nothing usable is left. */
export function toLabel(text: string): string {
  return text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 63)
    .replace(/^-|-$/g, '');
}

// These hosts give each owner a pages domain, which the MCP Registry uses as the owner's namespace.
const PAGES_DOMAINS = new Map([
  ['github.com', 'io.github'],
  ['gitlab.com', 'io.gitlab'],
  ['bitbucket.org', 'io.bitbucket'],
]);

/** Derives a namespace from a repository's host and owner. Undefined for IP addresses and single-label hosts. */
export function namespaceOfRepository(host: string, path: string): string | undefined {
  const name = host.toLowerCase().replace(/^www\./, '');
  if (!/\.[a-z][a-z0-9-]*$/.test(name)) return undefined;
  const domain = PAGES_DOMAINS.get(name) ?? name.split('.').reverse().map(toLabel).join('.');
  const owners = path.split('/').filter(Boolean).slice(0, -1).map(toLabel).filter(Boolean);
  return [domain, ...owners].join('.').slice(0, 200);
}
