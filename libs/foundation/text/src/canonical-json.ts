import { mapStrings } from './display.js';

function write(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  if (Array.isArray(value)) return `[${value.map(write).join()}]`;
  let text = '';
  // The default order is by UTF-16 code units, as the RFC asks.
  for (const name of Object.keys(value).sort()) {
    const member = (value as Record<string, unknown>)[name];
    if (member !== undefined) text += `${text && ','}${JSON.stringify(name)}:${write(member)}`;
  }
  return `{${text}}`;
}

/**
 * Canonical JSON by RFC 8785. A lone surrogate, which the RFC cannot represent, becomes U+FFFD rather than an error.
 */
export function canonicalJson(value: unknown): string {
  const text = write(value);
  return text.includes('\\ud') ? write(mapStrings(value, (each) => each.toWellFormed())) : text;
}
